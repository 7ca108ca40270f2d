"""The built-in rules run backwards: choosing again as contracts are taken away.

A holder serves the side that receives offers, whose contracts only grow in number. An offerer
serves the side that makes them. It is made from a holder, by `mirror.offerer_like`, and is compiled
in the same way.
"""
