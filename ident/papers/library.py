"""All laws and named controllers: the general ones, and each paper's."""

from ident.control.library import GENERAL_LAWS, Library

LIBRARY = Library(
    laws={
        **GENERAL_LAWS,
        "thesis-mpc": "ident.papers.protoulis.thesis_mpc",
        "linear-mpc": "ident.papers.santin.linear_mpc",
        "network": "ident.papers.santin.network",
        "full-state-economic": "ident.papers.zhang_liu.full_state_economic",
        "soc-nmpc": "ident.papers.francisco.soc_nmpc",
        "output-mpc": "ident.papers.neto.output_mpc",
    },
    packages=[
        "ident.control",
        *(f"ident.papers.{p}" for p in ("protoulis", "santin", "zhang_liu", "francisco", "neto")),
    ],
)
