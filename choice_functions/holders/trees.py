"""Trees of regions, laid out for the holders that walk them."""

from collections.abc import Sequence

from choice_functions.holders.arrays import Ints, own


def binary_tree(parent: Sequence[int]) -> tuple[list[int], list[int], list[int]]:
    """Add nodes to a tree until none has three children; return (parent, left, right).

    An update then costs O(log m) a level of regions, however many schools a region has.
    A missing child is one extra last node, which belongs to no path.
    """
    above = list(parent)
    children: list[list[int]] = [[] for _ in above]
    for node, up in enumerate(above):
        if up >= 0:
            children[up].append(node)
    for node in range(len(parent)):
        queue, taken = children[node], 0
        while len(queue) - taken > 2:
            pair = queue[taken : taken + 2]
            above[pair[0]] = above[pair[1]] = len(above)
            queue.append(len(above))
            above.append(node)
            children.append(pair)
            taken += 2
        children[node] = queue[taken:]
    absent = len(above)
    left, right = ([[*xs, absent, absent][side] for xs in children] for side in (0, 1))
    return [*above, -1], [*left, absent], [*right, absent]


def padded(values: Ints | Sequence[int], size: int, filler: int) -> memoryview:
    """Return the values followed by `filler` for the nodes that `binary_tree` added."""
    return own([*values, *[filler] * (size - len(values))])
