from zaqlms.paper.studies import STUDIES, STUDY_PAGES  # noqa: F401
