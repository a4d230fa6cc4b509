"""The statistical analysis of a study: grouping runs, ranking configurations and testing their differences.

`grouping` sorts a study's runs into `samples`, which a `summary` holds. `ranking` chooses the configurations and cases
that can be compared, and one of the `quantities` to compare them by. It reduces them to `gaps`: each configuration's
mean score on each instance, with its variance. `missing` finds the results that a configuration lacks. `pairs` tests
every pair of configurations, by a t-test or by `signed_ranks`. `effects` is the analysis of variance of the settings
(`factors`), within the strata of `matching`; `reversals` and `changes` follow it up. `analysis` ties these together, so
read it first.

Every test has one of two scopes (`gaps.Scope`): it holds on these instances, with the runs as the sample, or on other
instances like them, with the instances as the sample. A configuration's place is its index in the ranking, from 0 for
the smallest mean score. docs/background/statistics.md describes the methods.
"""
