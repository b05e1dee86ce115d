import verifier
from verifier.cli import flags
from verifier.cli.shell import REPORT, finish, out_folder, progress_bar


def certify(
    *,
    algo: flags.Algo,
    budget: flags.Budget = None,
    agents: flags.Agents,
    b: flags.Bs = None,
    epsilon: flags.Epsilon = None,
    param: flags.Param = None,
    claim: flags.Claim = None,
    require_proof: flags.RequireProof = False,
    effort: flags.Effort = "normal",
    seed: flags.Seed = 0,
    out: flags.Out = None,
    verbose: flags.Verbose = False,
    as_json: flags.Json = False,
) -> None:
    """Bracket each guarantee, judge each claim, write the report."""

    folder = out_folder(out, "certify", algo)
    with progress_bar("Certifying") as progress:
        result = verifier.certify(
            algo,
            budget=budget,
            **agents,
            b=b,
            params=param,
            epsilon=epsilon,
            claims=claim,
            require_proof=require_proof,
            effort=effort,
            seed=seed,
            progress=progress,
        )
        verifier.write_report(result, folder)
    finish(result, as_json, folder / REPORT, int(not result.passed), verbose)
