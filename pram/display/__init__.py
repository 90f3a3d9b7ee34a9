"""How runs and verdicts show themselves in a notebook. The pages of `reports` use the same parts.

It lies here because a notebook asks the value itself for its picture, whatever has been imported.
"""
