"""What the words in a header or a sheet's name mean, in English, German, French, Spanish and Portuguese."""

import re
from functools import lru_cache
from typing import NamedTuple

from depotwise.maps.names import fold

# Each concept's words, folded: lower case, no accents. Plurals and German compounds are derived.
WORDS = {
    "id": "id identifier identifiant identificador code codigo cod key no nr num number nummer numero ref reference"
    " referencia kennung index idx objectid oid fid uid sku clave chave",
    "name": "name label title description bezeichnung nom libelle nombre nome denominacion razon company firma"
    " societe entreprise empresa",
    "lat": "lat latitude latitud breite breitengrad",
    "lon": "lon lng long longitude longitud lange laenge langengrad laengengrad",
    "x": "x easting rechtswert xcoord",
    "y": "y northing hochwert ycoord",
    "position": "coordinate coord koordinate coordonnee coordenada position posicion posicao gps latlon latlng"
    " latlong lonlat geolocation geo",
    "geometry": "geometry geom wkt geometrie geometria shape outline",
    "town": "town city place municipality village stadt ort gemeinde ville commune lieu localite ciudad municipio"
    " localidad poblacion cidade localidade lugar",
    "address": "address adresse anschrift direccion endereco morada",
    "zip": "zip zipcode zcta",
    "postal": "postal postcode plz postleitzahl cp cep",
    "region": "state region province county bundesland kanton departement provincia estado regiao uf st",
    "country": "country land staat pays pais nation iso",
    "site": "site location facility standort emplacement ubicacion sitio local localizacao instalacion node point"
    " punkt punto ponto",
    "depot": "depot warehouse dc hub distribution terminal lager entrepot plateforme almacen deposito bodega armazem"
    " cd wh candidate kandidat candidat candidato",
    "customer": "customer client cust kd kunde cliente account consumer tract",
    "plant": "manufacturer plant factory supplier producer vendor mill werk fabrik hersteller lieferant usine"
    " fabricant fournisseur fabrica fabricante planta proveedor fornecedor",
    "store": "store shop outlet branch filiale magasin tienda loja",
    "product": "product item article commodity produkt artikel produit producto articulo produto",
    "order": "order auftrag auftrage bestellung commande pedido",
    "lane": "lane inbound outbound link arc matrix matrice matriz strecke relation liaison trajet tramo trecho od",
    "route": "route ruta rota itineraire",
    "zone": "zone zona gebiet",
    "setting": "setting parameter option config einstellung parametre reglage parametro ajuste configuracion"
    " configuracao assumption",
    "help": "help readme note instruction hilfe hinweis aide ayuda ajuda",
    "demand": "demand requirement required need consumption bedarf nachfrage demande besoin demanda necesidad"
    " necessidade procura consumo",
    "quantity": "quantity qty amount sale shipment delivery forecast menge absatz anzahl stuckzahl quantite qte vente"
    " cantidad venta quantidade qtd qtde venda",
    "volume": "volume vol cube volumen",
    "weight": "weight tonnage gewicht poids peso",
    "people": "population pop inhabitant resident household einwohner bevolkerung habitant habitante populacao",
    "supply": "supply available availability output angebot offre approvisionnement disponible oferta suministro"
    " fornecimento",
    "returns": "return ruckgabe retour devolucion devolucao",
    "making": "production manufacturing making produktion herstell herstellung fabrication produccion producao",
    "capacity": "capacity cap kapazitat kapazitaet capacite capacidad capacidade",
    "throughput": "throughput flow durchsatz debit flux flujo rendimiento fluxo vazao",
    "size": "size grosse taille tamano tamanho",
    "max": "max maximum maximal maximale maxima maximo limit upper hochst",
    "min": "min minimum minimal minimale minima minimo lower mindest",
    "cost": "cost price charge fee expense tariff kosten preis cout frais prix tarif coste costo precio gasto custo"
    " preco tarifa",
    "rent": "rent lease overhead miete pacht loyer alquiler renta aluguel renda",
    "fixed": "fixed fix fixe fijo fija fixo fixa opening setup operating eroffnung betrieb ouverture apertura abertura",
    "unit": "unit unitary variable var piece stuck einheit unite unitaire unidad unitario unidade variavel",
    "handling": "handling processing picking umschlag manutention manipulacion manejo manuseio movimentacao",
    "transport": "transport transportation freight shipping fracht fret flete frete transporte",
    "rate": "rate factor multiplier satz faktor taux tasa taxa",
    "distance": "distance dist length mileage entfernung distanz distancia",
    "from": "from origin orig source src start von quelle ursprung origine depart origen desde origem",
    "to": "to destination dest target end nach ziel bis vers arrivee destino hasta para",
    "via": "via through uber",
    "status": "status statut etat zustand estatus situacao",
    "existing": "existing current currently exist bestehend vorhanden existant existante existente",
    "allowed": "allowed permitted erlaubt zulassig autorise autorisee permitido permitida",
    "leg": "leg echelon",
    "owner": "owner ownership eigentumer betreiber proprietaire propietario proprietario",
    "attractiveness": "attractiveness attraction attraktivitat attractivite atractivo atratividade",
    "kind": "kind type category role art typ tipo categorie categoria",
    "value": "value wert valeur valor",
    # Words that rule a column out, as in "Demand growth" or "Capacity used".
    "other": "unused growth change share percent pct ratio used utilisation utilization date time hour duration phone"
    " telefon tel fax mail email comment rank zeit datum anteil dauer temps fecha tiempo tempo",
}
FILLERS = """the of in a an for and per by at de du des d la le les l el los las del do da dos das der die
par por pro je en em annual annually yearly year yr pa monthly month weekly week daily day total
avg average mean estimated est
planned expected gross net jahr jahre jahres jahrlich jahrliche jaehrlich monat gesamt annee annuel annuelle mois
ano anual mes mensual mensal deg degree dd decimal grad degre grado grau wgs road driving data list table sheet our
new potential possible eur euro usd gbp chf brl mxn dollar currency k thousand tsd teur keur mio million""".split()  # noqa: SIM905
MEASURES = """t ton tonne tonelada kg lb pallet palette palet palete pal case box carton pcs teu m3 m2 litre liter
container""".split()  # noqa: SIM905
LENGTHS = {"km": "km", "kilometer": "km", "kilometre": "km", "kilometro": "km", "mi": "mi", "mile": "mi"}
LENGTHS |= {
    "meile": "mi",
    "milla": "mi",
    "milha": "mi",
    "m": "m",
    "meter": "m",
    "metre": "m",
    "metro": "m",
    "nmi": "nmi",
}

_MEANING = {word: concept for concept, words in WORDS.items() for word in words.split()}
_MEANING |= dict.fromkeys(FILLERS, "") | dict.fromkeys(MEASURES, "measure") | dict.fromkeys(LENGTHS, "length")
_SHORT_PARTS = ("id", "nr", "no", "fix", "max", "min", "ort", "lat", "lon", "qty", "cap", "to")
_THOUSANDS = re.compile(
    r"\b(000s?|thousands?|tsd|teur|k ?(eur|usd|gbp)|in k|miles de|milliers?)\b|\(k\)|\bk[€$£]|[€$£] ?k\b"
)
_MILLIONS = re.compile(r"\b(millions?|millionen|millones|milhoes|mio|meur)\b|\bm[€$£]|[€$£] ?m\b")


class Meaning(NamedTuple):
    concepts: frozenset[str]
    unknown: int  # how many words mean nothing to us
    length_unit: str
    factor: float  # as in "Cost (000s)"


def _stem(word: str) -> str | None:
    for ending in ("", "s", "es", "n", "en", "e"):
        stem = word.removesuffix(ending)
        if stem in _MEANING and (not ending or len(stem) > 2 or (ending == "s" and len(stem) == 2)):
            return stem
    return word[:-3] + "y" if word.endswith("ies") and word[:-3] + "y" in _MEANING else None


def _parts(word: str) -> list[str] | None:
    """Known words that make up this one, as "jahres", "fix" and "kosten" do."""
    if stem := _stem(word):
        return [stem]
    for cut in range(min(len(word), 30) - 2, 1, -1):
        first = _stem(word[:cut])
        if first and (len(first) > 3 or first in _SHORT_PARTS) and len(word) < 40:
            rest = _parts(word[cut:])
            if rest and (len(rest[0]) > 3 or rest[0] in _SHORT_PARTS):
                return [first, *rest]
    return None


@lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", header[:200])
    spaced = re.sub(r"#|\b[nN][°º]", " no ", spaced).replace("/", " per ").replace("%", " percent ")
    aside = set(fold(" ".join(re.findall(r"[(\[](.*?)[)\]]", spaced))).split())
    concepts, unknown, length_unit, previous = set(), 0, "", ""
    for word in re.findall(r"m[23]\b|[^\W\d]+", fold(spaced)):
        parts = _parts(word)
        unknown += parts is None and word not in aside
        for part in parts or ():
            concept = _MEANING[part]
            if concept in ("measure", "unit") and previous in ("per", "pro", "je", "par", "por"):
                concept = "per_unit"
            elif concept == "length":
                concept, length_unit = ("per_length" if previous == "per" else concept), LENGTHS[part]
            elif word in aside and concept not in ("other", "lat", "lon", "min", "max"):
                concept = "measure" if concept in ("measure", "unit") else ""
            concepts.add(concept)
        previous = word
    lower = header.casefold().replace("_", " ").replace("'", " ")
    factor = 1e6 if _MILLIONS.search(lower) else 1e3 if _THOUSANDS.search(lower) else 1.0
    return Meaning(frozenset(concepts - {""}), unknown, length_unit, factor)


YES = "ja oui si sim wahr vrai verdadero verdadeiro x j"
NO = "nein non nao falsch faux falso"
# Other words for the values of flags and choices.
SYNONYMS = {
    "yes": YES,
    "no": NO,
    "open": "opened forced_open force_open must_open include offen geoffnet ouvert ouverte"
    " abierto abierta aberto aberta",
    "closed": "close forced_closed force_closed exclude geschlossen ferme fermee cerrado cerrada fechado fechada",
    "candidate": "optional potential consider free kandidat candidat candidato candidata",
    "own": "ours us eigen eigene propre propio propia proprio propria",
    "competitor": "rival competition wettbewerber konkurrent concurrent competidor concorrente",
    "allowed": "erlaubt autorise permitido",
    "forbidden": "banned verboten interdit prohibido proibido",
    "unlimited": "no_limit unbegrenzt illimite illimitee ilimitado ilimitada",
    "mi": "mile miles",
    "km": "kilometer kilometers kilometre kilometres",
    "m": "meter meters metre metres",
}
_STANDARD = {word.replace("_", " "): standard for standard, words in SYNONYMS.items() for word in words.split()}


def standard_word(text: str) -> str:
    return _STANDARD.get(fold(text), text)
