"""The statistical analysis of a study: grouping runs, ranking configurations and testing their differences.

`grouping` sorts a study's runs into `samples`, which a `summary` holds. `ranking` chooses the configurations and cases
that can be compared, and reduces them to `gaps`: each configuration's mean gap on each instance, with its variance.
`pairs` tests every pair of configurations. `effects` is the analysis of variance of the settings (`factors`), within
the strata of `matching`; `reversals` and `changes` follow it up. `analysis` ties these together, so read it first.

Every test has one of two scopes (`gaps.Scope`): it holds on these instances, with the runs as the sample, or on other
instances like them, with the instances as the sample. A configuration's place is its index in the ranking, from 0 for
the smallest mean gap. docs/conclusions.md and docs/effects.md describe the methods.
"""
