"""The nodes of a search tree that are still to be explored."""

import heapq
import math
from collections.abc import Iterable
from typing import Any, Generic, Protocol, TypeVar

# Nodes may take this much memory. Beyond it a search goes deep, which keeps their number down.
MOST_BYTES = 400_000_000


class Bounded(Protocol):
    bound: float

    @property
    def nbytes(self) -> int: ...

    def __lt__(self, other: Any, /) -> bool: ...


Node = TypeVar("Node", bound=Bounded)


class NodeQueue(Generic[Node]):
    def __init__(self) -> None:
        self.nodes: list[Node] = []  # a heap

    @property
    def is_full(self) -> bool:
        return bool(self.nodes) and len(self.nodes) * self.nodes[0].nbytes > MOST_BYTES

    @property
    def least_bound(self) -> float:
        return self.nodes[0].bound if self.nodes else math.inf

    def add(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            heapq.heappush(self.nodes, node)

    def take(self, count: int) -> list[Node]:
        """Those with the least bounds; or if it is full, some with high ones, whose subtrees soon
        end.
        """
        is_full = self.is_full
        return [
            self.nodes.pop() if is_full else heapq.heappop(self.nodes)
            for _ in range(min(count, len(self.nodes)))
        ]
