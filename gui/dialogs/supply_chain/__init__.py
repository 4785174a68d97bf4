"""The short forms that build a supply chain. Each is declared as a `Form`; one dialog shows all."""
