"""Lets GPyTorch be imported: it still decorates with torch.jit.script, which torch has dropped."""

import torch

if not hasattr(torch.jit, "script"):
    torch.jit.script = lambda function: function  # they are valid Python as they stand
