"""Every module path and name of an earlier release that is now somewhere else."""

# Old module: the module that now has its names.
MOVED_MODULES = {
    "zaqlms.comparing": "zaqlms.report.compare",
    "zaqlms.experiment.checks": "zaqlms.experiment.mistakes",
    "zaqlms.experiment.claims": "zaqlms.analysis.claims",
    "zaqlms.experiment.comparison": "zaqlms.analysis.summary",
    "zaqlms.experiment.ensemble": "zaqlms.analysis.ensemble",
    "zaqlms.experiment.estimate": "zaqlms.analysis.estimate",
    "zaqlms.experiment.predictions": "zaqlms.analysis.predictions",
    "zaqlms.experiment.spectrum": "zaqlms.analysis.spectrum",
    "zaqlms.experiment.statistics": "zaqlms.analysis.statistics",
    "zaqlms.experiment.sweeps": "zaqlms.analysis.sweeps",
    "zaqlms.filters.stepwise": "zaqlms.compiler.stepwise",
    "zaqlms.pipeline.archive": "zaqlms.pipeline.record.archive",
    "zaqlms.pipeline.conda": "zaqlms.pipeline.record.conda",
    "zaqlms.pipeline.config": "zaqlms.pipeline.planning.config",
    "zaqlms.pipeline.config_files": "zaqlms.pipeline.planning.config_files",
    "zaqlms.pipeline.job": "zaqlms.pipeline.jobs.job",
    "zaqlms.pipeline.kernels": "zaqlms.pipeline.jobs.kernels",
    "zaqlms.pipeline.notebooks": "zaqlms.pipeline.jobs.notebooks",
    "zaqlms.pipeline.own_files": "zaqlms.pipeline.planning.own_files",
    "zaqlms.pipeline.plan": "zaqlms.pipeline.planning.plan",
    "zaqlms.pipeline.preflight": "zaqlms.pipeline.session.preflight",
    "zaqlms.pipeline.provenance": "zaqlms.pipeline.record.provenance",
    "zaqlms.pipeline.session.closing": "zaqlms.pipeline.session.hooks",
    "zaqlms.pipeline.session.commands": "zaqlms.pipeline.session.start",
    "zaqlms.pipeline.signal_files": "zaqlms.pipeline.jobs.signal_files",
    "zaqlms.pipeline.sources": "zaqlms.pipeline.planning.sources",
    "zaqlms.pipeline.verify": "zaqlms.pipeline.record.verify",
    "zaqlms.recordings.fitting": "zaqlms.fitting",
    "zaqlms.report.canvas": "zaqlms.report.formatting.canvas",
    "zaqlms.report.docs": "zaqlms.report.replication.docs",
    "zaqlms.report.findings": "zaqlms.report.scenario.findings",
    "zaqlms.report.labels": "zaqlms.report.formatting.labels",
    "zaqlms.report.parameters": "zaqlms.report.scenario.parameters",
    "zaqlms.report.plots": "zaqlms.report.scenario.plots",
    "zaqlms.report.scenario.paper": "zaqlms.report.scenario.export",
    "zaqlms.report.scenario.tables": "zaqlms.report.scenario.result_tables",
    "zaqlms.report.text": "zaqlms.report.formatting.text",
    "zaqlms.report.verdict": "zaqlms.report.replication.verdict",
}

# Old module: its names that were renamed or went elsewhere, each with its present `module:name`.
MOVED_NAMES = {
    "zaqlms.comparing": {
        "QUIET_SECONDS": "zaqlms.analysis.simulation:QUIET_SECONDS",
    },
    "zaqlms.experiment.batches": {
        "Work": "zaqlms._compatibility.experiment:Work",
    },
    "zaqlms.experiment.ensemble": {
        "Plain": "zaqlms._compatibility.experiment:Plain",
        "noted": "zaqlms._compatibility.experiment:noted",
    },
    "zaqlms.experiment.predictions": {
        "predict": "zaqlms._compatibility.experiment:predict",
    },
    "zaqlms.experiment.settings": {
        "StudySettings": "zaqlms.studies.settings:StudySettings",
    },
    "zaqlms.experiment.signals": {
        "BYTES_PER_SAMPLE": "zaqlms._compatibility.experiment:BYTES_PER_SAMPLE",
        "read_blocks": "zaqlms._compatibility.experiment:read_blocks",
        "write_blocks": "zaqlms._compatibility.experiment:write_blocks",
    },
    "zaqlms.experiment.statistics": {
        "Outcome": "zaqlms.analysis.estimate:Outcome",
        "Statistics": "zaqlms._compatibility.experiment:Statistics",
    },
    "zaqlms.cli.fit": {
        "LARGE_FILE": "zaqlms.cli.fit_reading:LARGE_FILE",
        "PARTS": "zaqlms.cli.fit_reading:PARTS",
    },
    "zaqlms.filters.qlms": {
        "FILTERS": "zaqlms.fitting:CANDIDATES",
    },
    "zaqlms.fitting": {
        "predict": "zaqlms.fitting:predict_signal",
        "FILTERS": "zaqlms.fitting:CANDIDATES",
    },
    "zaqlms.recordings.header": {
        "refuse_doubt": "zaqlms.recordings.doubts:refuse_doubt",
    },
    "zaqlms.report.notebook": {
        "FIGURES": "zaqlms._compatibility.notebooks:FIGURES",
        "show_from": "zaqlms._compatibility.notebooks:show_from",
    },
    "zaqlms.report.replication.further": {
        "Finding": "zaqlms.report.studies.findings:Finding",
    },
    "zaqlms.report.scenario.tradeoff": {
        "RING": "zaqlms._compatibility.notebooks:RING",
        "RULE": "zaqlms._compatibility.notebooks:RULE",
    },
    "zaqlms.report.study_plots": {
        "OUTCOMES": "zaqlms.report.studies.scale_map:COLOURS",
        "WIDTH": "zaqlms.report.studies.rows:WIDTH",
        "draws": "zaqlms.report.studies.draws:plot",
        "run_on": "zaqlms.report.studies.run_on:plot",
        "scale": "zaqlms.report.studies.scale_map:plot",
        "when_to_use": "zaqlms.report.studies.when_to_use:plot",
    },
    "zaqlms.report.study_text": {
        "CHEAP_DB": "zaqlms.report.studies.when_to_use:CHEAP_DB",
        "by_scenario": "zaqlms.report.studies.rows:by_scenario",
        "run_on": "zaqlms.report.studies.run_on:sentences",
        "run_on_table": "zaqlms.report.studies.run_on:summary",
        "draws": "zaqlms.report.studies.draws:sentences",
        "draws_table": "zaqlms.report.studies.draws:summary",
        "scale": "zaqlms.report.studies.scale:sentences",
        "scale_table": "zaqlms.report.studies.scale:summary",
        "scale_in_brief": "zaqlms.report.studies.scale:in_brief",
        "when_to_use": "zaqlms.report.studies.when_to_use:sentences",
        "when_to_use_tables": "zaqlms.report.studies.when_to_use:summary",
        "rival": "zaqlms.report.studies.when_to_use:rival",
        "advice": "zaqlms.report.studies.when_to_use:advice",
    },
    "zaqlms.studies.all_four": {
        "Reading": "zaqlms.studies.all_four:MapPoint",
        "readings": "zaqlms.studies.all_four:ranked_points",
    },
    "zaqlms.studies.cases": {
        "CASES_PER_JOB": "zaqlms._compatibility.studies:CASES_PER_JOB",
        "STUDIES": "zaqlms.studies.catalogue:STUDIES",
        "STUDY_PAGES": "zaqlms.studies.catalogue:STUDY_PAGES",
        "Study": "zaqlms.studies.catalogue:Study",
        "measure_part": "zaqlms._compatibility.adapters:measure_part",
        "parts": "zaqlms._compatibility.studies:parts",
        "run_on": "zaqlms._compatibility.studies:long_run",
    },
    "zaqlms.studies.measure": {
        "ALIKE": "zaqlms.studies.outcomes:ALIKE",
        "RIVAL": "zaqlms._compatibility.studies:RIVAL",
        "draw": "zaqlms.studies.draws:measure",
        "measure_part": "zaqlms._compatibility.studies:measure_listed",
        "run_on": "zaqlms.studies.run_on:measure",
        "scale": "zaqlms.studies.scale:measure",
        "when_to_use": "zaqlms.studies.when_to_use:measure",
    },
    "zaqlms.studies.outcomes": {
        "Result": "zaqlms.studies.outcomes:CaseResult",
        "unrun": "zaqlms._compatibility.studies:unrun",
    },
    "zaqlms.theory.course": {
        "BEND": "zaqlms.theory.pace:AIMED_BEND",
        "FALL": "zaqlms.theory.pace:AIMED_CHANGE",
        "FINE": "zaqlms.theory.pace:COARSER_BEYOND",
    },
    "zaqlms.theory.model": {
        "State": "zaqlms.theory.model:WeightStatistics",
    },
}
