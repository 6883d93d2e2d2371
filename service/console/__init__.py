"""The pages for people: the console and the interactive docs."""
