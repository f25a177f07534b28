"""What the rules say of a step that is not simply exact. `{0}` stands for the step."""

NOT_GAUSSIAN = "{0} is approximate: its rule needs a Gaussian argument, and is given another."
NO_RULE = "{0} is approximate: there is no exact rule for this step."
DEPENDENT = "{0} is approximate: its factors are neither independent nor jointly Gaussian."
ENTANGLED = "{0} is approximate: its terms are nonlinear in a shared input."
CANCELS = "{0} is approximate: its terms cancel, and the rules keep too few digits of the rest."
UNDERFLOWS = "{0} is approximate: its variance is too small for a float. Rescale it."
NOT_INVERTIBLE = (
    "{0} is approximate: an inverse rule needs a measured input that is used nowhere else, "
    "or the result of its own forward rule."
)
OUT_OF_BRANCH = (
    "{0} is approximate: the Gaussian that its rule gives overruns the function's range."
)
ASSUMED = "{0} is taken to be Gaussian, as its inverse rule requires."
DECLARED = "{0} rests on a rule that you declared; rp.verify checks it."
