"""What a page is told beside its notebook: which pages it may link to, and what made it."""

from collections.abc import Collection, Sequence
from pathlib import Path

from zaqlms.paper.studies.catalogue import FINDINGS
from zaqlms.pipeline.record.provenance import git_state
from zaqlms.project import own_version


def existing_pages(
    folder: Path,
    planned: Collection[str],
    pages: Sequence[str],
    studies: Sequence[str],
    fingerprint: str,
) -> list[str]:
    """Those that are there, or among the files `planned`. Studies that are out of date are not."""
    findings = folder / FINDINGS
    are_current = findings.exists() and fingerprint in findings.read_text("utf-8")
    may_be_kept = [*pages, *studies] if are_current else pages

    def is_there(page: str) -> bool:
        file = folder / "reports" / f"{page}.html"
        return str(file) in planned or (page in may_be_kept and file.exists())

    return sorted(filter(is_there, [*pages, *studies]), key=lambda page: page != "replication")


def made_by(root: Path) -> str:
    git = git_state(root)
    if git["commit"] is None:
        return f"zaqlms {own_version()}, outside a git checkout, so with no known commit"
    changes = ", with uncommitted changes" if git["dirty"] else ""
    return f"zaqlms {own_version()}, at commit {git['commit'][:12]}{changes}"
