"""Give the log-likelihood of data under a model."""

from __future__ import annotations

import argparse
import json
import math

from .. import options
from ..saved import covariates_for, open_model, read_for


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> None:
    """Print the score."""
    model = open_model(args, "scores")
    seasons = read_for(model, args)
    total = model.categorical_.score(seasons.codes, **covariates_for(model, seasons, args))
    count = seasons.n_readings
    if args.json:
        figures = {"log_likelihood": total, "per_reading": total / count, "n_readings": count}
        # JSON has no minus infinity, which is the score of impossible data.
        print(json.dumps({k: v if math.isfinite(v) else None for k, v in figures.items()}))
    else:
        print(f"log-likelihood  {total:,.2f} nats")
        print(f"per reading     {total / count:.4f} nats")
        print(f"readings        {count:,}")
