from zaqlms.paper.studies import StudySettings  # noqa: F401
