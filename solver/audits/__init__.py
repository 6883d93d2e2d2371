"""Whether a policy earns what it promised, judged on the broker's sales log. Start at `audit`.

`coverage` finds the time that the log covers, and `promise` what the policy promised for that time.
`measures` sets each promised figure beside the observed one, with the doubt about both. `chance`
gives their intervals, `causes` and `verdict` judge the gaps, and `warnings` says what else to know.
"""
