"""Two models without hidden states, to compare with."""
