import json
from pathlib import Path

from zaqlms.paper.pages.findings import findings, tables
from zaqlms.paper.pages.further import save_findings
from zaqlms.pipeline.jobs import made_with
from zaqlms.pipeline.jobs.job import job

with job() as (folder, made, fingerprint, output, *pages):
    for study, settings in json.loads(made).items():
        made_with.require(Path(folder, "reports", f"{study}.csv"), settings)
    drawn = tables(folder, {"readings"} & set(pages))
    save_findings(output, findings(folder, pages), fingerprint, drawn)
