"""What the main run measured for each claim."""

from pathlib import Path

from zaqlms.analysis.measures import Estimate
from zaqlms.paper.claims import CLAIMS, Claim
from zaqlms.storage import PathLike, read_csv


class MainRun:
    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self.claims = {row["claim"]: row for row in read_csv(self.folder / "reports/claims.csv")}
        for claim in CLAIMS:
            # The first release's table has only the difference over the last tenth of the plot.
            if claim.test != "faster" and "end_difference_db" not in self.claims[claim.name]:
                self.claims[claim.name] |= self.estimate(claim).columns("end_difference_db")
                self.claims[claim.name] |= {"estimate": "not measured", "low": None, "high": None}

    def estimate(self, claim: Claim) -> Estimate:
        """The speed-up, or ZA-QLMS's steady-state MSE minus that of QLMS."""
        row = self.claims[claim.name]
        return Estimate.from_cells(row["estimate"], row["low"], row["high"])

    def at_end(self, claim: Claim) -> Estimate:
        """ZA-QLMS's MSE minus that of QLMS, over the last tenth of the plot."""
        return Estimate.from_columns(self.claims[claim.name], "end_difference_db")
