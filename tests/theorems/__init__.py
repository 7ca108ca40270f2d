"""The theorems that the manual and the docstrings state in prose.

Each is tried on small cases, and seen to fail once a hypothesis is dropped. A theorem that an
example of the manual or another test already tries is not repeated here.
"""
