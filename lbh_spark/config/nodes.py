"""Parameters that say what the nodes are. They never change the communities."""

from dataclasses import dataclass

from lbh_spark.config.declare import Options, parameter
from lbh_spark.errors import InputError

NO_NODES = "none"


@dataclass(frozen=True)
class NodeOptions(Options):
    """Nodes"""

    nodes: str | None = parameter(
        None,
        "a table with the nodes' ids and other columns, for names, profiles and titles; "
        "unless set, the graph's own attributes, and `none` leaves those out",
    )
    id_column: str | None = parameter(
        None, "its column of ids; the likeliest that matches the nodes unless set"
    )
    name_column: str | None = parameter(
        None, "its column of the names that people see; `name`, `title` or `label` unless set"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nodes == "":
            raise InputError("--nodes must name a table")

    @property
    def has_table(self) -> bool:
        return self.nodes not in (None, NO_NODES)
