"""Work that outlasts a request's turn: in other processes (`pool`), or on the loop (`tasks`)."""
