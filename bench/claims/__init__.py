"""The CHAT paper's claims, checked on its synthetic recipes with each engine."""
