"""What the Snakemake rules call on. Start with the Snakefile and workflow/rules/common.smk.

Before the jobs, `config` is checked, `plan` names the results, and `stamps` decides what reruns.
`job` surrounds each script, and `session` the whole run. `provenance`, `verify`, `archive` and
`packages` keep the record.
"""
