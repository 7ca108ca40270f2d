"""From a market to an outcome: which mechanism fits, and what comes before and after its run."""
