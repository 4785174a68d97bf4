"""Words that may stand in a header without changing what its numbers mean.

They are folded, and plurals are derived. A word that could make a column another quantity, such as
"last", "peak" or "spare", has no place here: left unknown, it is asked about.
"""

_GRAMMAR = """the of in a an for and per by at on is our its all with s
de du des d la le les l el los las del do da dos das der die den dem im fur und et y e au aux par
al ao na nos nas zum zur am por pro je en em di della delle dei il van het voor i j n yes"""
_ESTIMATES = """avg average mean typical normal standard std base baseline basic nominal rated
design installed effective usable estimated estimate est approx approximate assumed planned plan
expected projected projection predicted budget budgeted actual gross net overall combined aggregate
aggregated new census survey reported historic historical agreed contracted quoted
potential possible proposed future
gesamt durchschnitt durchschnittlich mittel mittlere mittlerer geschatzt geplant geplanter erwartet
erwarteter prognose brutto netto ist nenn basis
moyen moyenne estime estimee prevu prevue prevision previsionnel previsionnelle brut nette nominale
medio media promedio estimado estimada previsto prevista previsao pronostico proyectado proyectada
projetado projetada esperado esperada bruto neto neta liquido instalada instalado
stimato stimata gemiddeld gemiddelde verwacht verwachte"""
_DATES = """fy cy gj q h period periode periodo fiscal calendar working business
jan january feb february mar march apr april may jun june jul july aug august sep sept september oct
october nov november dec december"""
_UNITS = """deg degree dd decimal grad degre grado grau wgs currency wahrung devise moneda moeda
metric cubic pound us uom equivalent eq count slot space"""
_TAXES = """excl excluding ex incl including vat gst mwst ust ohne inkl zzgl exkl ht ttc hors
tva iva sin sem con com btw"""
_TRAVEL = """road driving drive travel highway street network rail great circle straight line
haversine euclidean geodesic strasse strassen fahr luftlinie routier routiere carretera rodoviaria
rodoviario stradale weg"""
_SUBJECTS = """data list table sheet detail info information input figure general master financial
finance economics operation operational logistics logistic storage storing warehousing building
property goods cargo market optional ship shipped sold ordered opex
daten angaben stammdaten logistik lagerung waren donnee logistique stockage entreposage
marchandise exploitation fonctionnement datos dados logistica logistico almacenamiento almacenaje
armazenagem armazenamento operacion operativo operacao operacional mercancia carga stoccaggio
magazzino opslag"""

FILLERS = f"{_GRAMMAR} {_ESTIMATES} {_DATES} {_UNITS} {_TAXES} {_TRAVEL} {_SUBJECTS}".split()
