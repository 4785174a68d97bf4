"""The questions that Depotwise answers, a folder each."""
