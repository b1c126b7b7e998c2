"""Measures what each tuned value of the kernel is worth."""

from .choice_benches import CHOICE_BENCHES
from .cluster_benches import CLUSTER_BENCHES
from .path_benches import PATH_BENCHES

BENCHES = PATH_BENCHES | CLUSTER_BENCHES | CHOICE_BENCHES
