"""The optimum, by enumeration and by branch and bound."""
