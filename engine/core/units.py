"""Units of weight. Emissions are counted in kg, and priced by the tonne."""

GRAMS_PER_KG = 1000
KG_PER_TONNE = 1000
