"""The programs of the corpus of values, which tests read through the `shared` fixture."""

CORPUS = (
    *("alarm", "coupons", "fibonacci", "fourier", "monty_hall"),
    *("phase_estimation", "quicksort", "two_types", "umbrellas", "until_success"),
)
