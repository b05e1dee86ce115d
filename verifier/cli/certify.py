import verifier
from verifier.cli import flags
from verifier.cli.shell import finish, out_folder, progress_bar


def certify(
    algo: flags.Algo,
    budget: flags.Budget = None,
    theta: flags.Theta = None,
    quotas: flags.Quotas = None,
    single_label: flags.SingleLabel = False,
    b: flags.Bs = None,
    epsilon: flags.Epsilon = None,
    claim: flags.Claim = None,
    require_proof: flags.RequireProof = False,
    effort: flags.Effort = "normal",
    seed: flags.Seed = 0,
    out: flags.Out = None,
    as_json: flags.Json = False,
) -> None:
    """Bracket each guarantee, judge each claim, write the report."""
    from verifier.certification.page import summary

    folder = out_folder(out, "certify", algo)
    with progress_bar("Certifying") as progress:
        result = verifier.certify(
            algo,
            budget=budget,
            theta=theta,
            quotas=quotas,
            single_label=single_label,
            b=b,
            epsilon=epsilon,
            claims=claim,
            require_proof=require_proof,
            effort=effort,
            seed=seed,
            progress=progress,
        )
        verifier.write_report(result, folder)
    finish(result, summary(result), as_json, folder, int(not result.passed))
