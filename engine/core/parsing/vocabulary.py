"""What the words in a header or a sheet's name mean, in English, German, French, Spanish and
Portuguese.
"""

import re
from collections.abc import Container
from functools import lru_cache
from typing import NamedTuple

from depotwise.engine.core.parsing import unit_words
from depotwise.engine.core.parsing.filler_words import FILLERS
from depotwise.engine.core.parsing.unit_words import GOODS, LENGTHS, PER, PERIODS_AFTER_PER
from depotwise.engine.core.parsing.units import spaced, unglued, unit_of
from depotwise.maps.names import fold

# Each concept's words, folded: lower case, no accents. Plurals and German compounds are derived.
WORDS = {
    "id": "id identifier identifiant identificador code codigo cod key no nr num number nummer "
    "numero ref reference"
    " referencia kennung index idx objectid oid fid uid sku clave chave",
    "name": "name label title description bezeichnung nom libelle nombre nome denominacion razon "
    "company firma"
    " societe entreprise empresa",
    "lat": "lat latitude latitud breite breitengrad",
    "lon": "lon lng long longitude longitud lange laenge langengrad laengengrad",
    "x": "x easting rechtswert xcoord",
    "y": "y northing hochwert ycoord",
    "position": "coordinate coord koordinate coordonnee coordenada position posicion posicao gps "
    "latlon latlng"
    " latlong lonlat geolocation geo",
    "geometry": "geometry geom wkt geometrie geometria shape outline",
    "town": "town city place municipality village stadt ort gemeinde ville commune lieu localite "
    "ciudad municipio"
    " localidad poblacion cidade localidade lugar",
    "address": "address adresse anschrift direccion endereco morada",
    "zip": "zip zipcode zcta",
    "postal": "postal postcode plz postleitzahl cp cep npa postnummer postnr postinumero"
    " psc iranyitoszam eircode fsa",
    "region": "state region province county bundesland kanton departement provincia "
    "estado regiao uf st",
    "country": "country land staat pays pais nation iso ctry cntry paese nazione kraj",
    "site": "site location facility standort emplacement ubicacion sitio local localizacao "
    "instalacion node point"
    " punkt punto ponto",
    "depot": "depot warehouse dc hub distribution terminal lager entrepot plateforme "
    "almacen deposito "
    "bodega armazem"
    " cd wh candidate kandidat candidat candidato",
    "customer": "customer client cust kd kunde cliente account consumer tract"
    " consignee recipient empfanger destinataire destinatario klant clienti",
    "plant": "manufacturer plant factory supplier producer vendor mill werk fabrik hersteller "
    "lieferant usine"
    " fabricant fournisseur fabrica fabricante planta proveedor fornecedor",
    "store": "store shop outlet branch filiale magasin tienda loja",
    "product": "product item article commodity produkt artikel produit producto articulo produto",
    "order": "order auftrag auftrage bestellung commande pedido",
    "lane": "lane inbound outbound link arc matrix matrice matriz strecke relation liaison trajet "
    "tramo trecho od",
    "route": "route ruta rota itineraire",
    "zone": "zone zona gebiet",
    "setting": "setting parameter option config einstellung parametre reglage parametro ajuste "
    "configuracion"
    " configuracao assumption",
    "help": "help readme note instruction hilfe hinweis aide ayuda ajuda",
    "demand": "demand requirement required need consumption bedarf nachfrage demande besoin "
    "demanda necesidad"
    " necessidade procura consumo"
    " domanda fabbisogno vraag",
    "quantity": "quantity qty amount sale shipment forecast menge absatz anzahl stuckzahl "
    "quantite qte vente"
    " cantidad venta quantidade qtd qtde venda",
    "delivery": "delivery deliver delivered shipto dropoff liefer lieferung livraison entrega "
    "consegna levering",
    "billing": "billing bill billto invoice hq headquarters rechnung facturation facturacion "
    "faturamento cobranca",
    "volume": "volume vol cube volumen",
    "weight": "weight tonnage gewicht poids peso",
    "people": "population pop inhabitant resident household einwohner bevolkerung habitant "
    "habitante populacao",
    "supply": "supply available availability output angebot offre approvisionnement disponible "
    "oferta suministro"
    " fornecimento",
    "returns": "return ruckgabe retour devolucion devolucao",
    "making": "production manufacturing making produktion herstell herstellung fabrication "
    "produccion producao",
    "capacity": "capacity cap kapazitat kapazitaet capacite capacidad capacidade "
    "capacita capaciteit",
    "throughput": "throughput flow durchsatz debit flux flujo rendimiento fluxo vazao",
    "size": "size grosse taille tamano tamanho",
    "max": "max maximum maximal maximale maxima maximo limit upper hochst",
    "min": "min minimum minimal minimale minima minimo lower mindest",
    "cost": "cost price charge fee expense tariff kosten preis cout frais prix tarif coste costo "
    "precio gasto custo"
    " preco tarifa"
    " costi spend prijs",
    "rent": "rent lease overhead miete pacht loyer alquiler renta aluguel renda",
    "fixed": "fixed fix fixe fijo fija fixo fixa operating running betrieb fisso fissi vast",
    "opening": "opening setup eroffnung eroeffnung einrichtung ouverture apertura abertura",
    "unit": "unit unitary variable var variabel variabile unitaire unitario variavel variaveis",
    "handling": "handling processing picking umschlag manutention manipulacion manejo "
    "manuseio movimentacao",
    "transport": "transport transportation freight shipping fracht fret flete frete transporte",
    "rate": "rate factor multiplier satz faktor taux tasa taxa",
    "distance": "distance dist length mileage entfernung distanz distancia distanza afstand",
    "from": "from origin orig source src start von quelle ursprung origine depart "
    "origen desde origem"
    " shipfrom pickup abhol enlevement",
    "to": "to destination dest target end nach ziel bis vers arrivee destino hasta para",
    "via": "via through uber",
    "status": "status statut etat zustand estatus situacao inclusion",
    "existing": "existing current currently exist bestehend vorhanden existant existante existente",
    "allowed": "allowed permitted erlaubt zulassig autorise autorisee permitido permitida",
    "leg": "leg echelon",
    "owner": "owner ownership eigentumer betreiber proprietaire propietario proprietario",
    "attractiveness": "attractiveness attraction attraktivitat attractivite atractivo atratividade",
    "kind": "kind type category role art typ tipo categorie categoria",
    "value": "value wert valeur valor",
    # Words that rule a column out, as in "Demand growth" or "Capacity used".
    "other": "unused growth change share percent pct ratio used utilisation utilization "
    "date time hour "
    "duration phone"
    " telefon tel fax mail email comment rank zeit datum anteil dauer temps fecha tiempo tempo"
    " closing closure close shutdown exit severance decommissioning demolition penalty shortage"
    " stockout backorder lost unmet holding inventory cancellation relocation expansion saving"
    " deviation stdev variance co2 emission schliessung stilllegung straf auslastung fehlmenge"
    " fermeture penalite rupture cierre penalizacion utilizacion ocupacion fechamento"
    " encerramento multa penalidade utilizacao ocupacao chiusura penale utilizzo sluiting boete",
}

_MEANING = dict.fromkeys([*FILLERS, *unit_words.TOTALS, *unit_words.CURRENCIES], "")
_MEANING |= dict.fromkeys([*unit_words.SCALES, *unit_words.SHORT_SCALES], "")
_MEANING |= dict.fromkeys([*unit_words.PERIODS, *unit_words.PERIOD_PREFIXES], "")
_MEANING |= {word: "unit" if name == "units" else "measure" for word, name in GOODS.items()}
_MEANING |= dict.fromkeys(LENGTHS, "length")
_MEANING |= unit_words.by_word(WORDS)
del _MEANING["miles"]  # It is found as a plural.
_SHORT_PARTS = ("id", "nr", "no", "fix", "max", "min", "ort", "lat", "lon", "qty", "cap", "to")
# In brackets these still say what the column is. Other concepts there are only asides.
_TELLING = ("other", "lat", "lon", "min", "max", "length", "per_length", "per_unit")
# A number for each of these, as in "Weight per order", is no amount for the whole row.
_EVENTS = ("order", "quantity", "delivery", "people")
# Beside one of these, "m", "mi" and "miles" are scales.
_AMOUNTS = frozenset(
    {"cost", "rent", "fixed", "demand", "capacity", "quantity", "supply", "throughput"}
    | {"volume", "weight", "people", "measure", "unit", "making", "handling", "order"}
)

# Only so many characters of a header are read for its meaning.
LONGEST_HEADER = 200
_POSTCODE_PHRASE = re.compile(
    r"(?i)\b(post[ _-]code|pin[ _-]?code|posta[ _]kodu|kod[ _]pocztowy|codice[ _]postale"
    r"|c\. ?p|c\.a\.p)\b"
)


class Meaning(NamedTuple):
    concepts: frozenset[str]
    unknown: int  # how many words outside brackets mean nothing to us
    strange: tuple[str, ...]  # the words that mean nothing to us, in brackets or not
    asides: tuple[tuple[str, str], ...]  # the other words in brackets, each with its concept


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


def _words(header: str) -> list[tuple[str, bool]]:
    """Its folded words, each with whether it stands in brackets."""
    text = re.sub(r"#|\b[nN][°º]", " no ", header[:LONGEST_HEADER])
    text = spaced(text).replace("/", " per ").replace("%", " percent ")
    text = _POSTCODE_PHRASE.sub("postcode", text)
    text = re.sub(r"(?i)\bset[- ]up\b", "setup", text)
    text = re.sub(r"(?i)\b(us|r|c|a)\$|(?<=\d)'?s\b|\bx ?(?=10)|\b1e\d+", " ", text)
    words = []
    for place, piece in enumerate(re.split(r"[(\[](.*?)[)\]]", text)):
        for word in re.findall(r"\b(?:m[23]|ft[23]|co2)\b|[^\W\d]+", fold(piece)):
            parts = [word] if _stem(word) else unglued(word)
            words += [(part, place % 2 == 1) for part in parts]
    return words


def _concept(part: str, previous: str) -> str:
    concept = _MEANING[part]
    if previous not in PER:
        return concept
    if concept in ("measure", "unit"):
        return "per_unit"
    if concept == "length":
        return "per_length"
    return "other" if concept in _EVENTS else concept


@lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning:
    """The concepts in a header, and the words that it has besides."""
    concepts = set()
    strange = []
    asides = []
    lengths = set()
    unknown = 0
    previous = ""
    for word, is_aside in _words(header):
        is_period = previous in PER and word in PERIODS_AFTER_PER
        parts = [] if is_period else _parts(word)
        if parts is None:
            strange.append(word)
            unknown += not is_aside
        for part in parts or ():
            concept = _concept(part, previous)
            if concept == "length":
                lengths.add(word)
            if is_aside and concept and concept not in _TELLING:
                asides.append((word, concept))
                concept = "measure" if concept in ("measure", "unit") else ""
            concepts.add(concept)
        if word not in unit_words.SCALES:  # "per thousand units" is still per unit.
            previous = word
    is_amount = bool(concepts & _AMOUNTS or unit_of(header).currency)
    if is_amount and "distance" not in concepts and lengths <= set(unit_words.SHORT_SCALES):
        concepts.discard("length")
    return Meaning(frozenset(concepts - {""}), unknown, tuple(strange), tuple(asides))


YES = "ja oui si sim wahr vrai verdadero verdadeiro x j"
NO = "nein non nao falsch faux falso nee"
# Other words for the values of flags and choices. A word with two meanings has the first,
# unless the field has no such choice.
UNLIMITED = ("unlimited", "inf", "infinity", "∞")
SYNONYMS = {
    "yes": YES,
    "no": NO,
    "forbidden": "forbidden banned prohibited not_allowed verboten interdit interdite prohibido"
    " prohibida proibido proibida vietato verboden",
    "open": "opened forced_open force_open must_open must_be_open must_stay_open stay_open"
    " keep_open always_open fixed_open locked_open must must_use must_have must_include required"
    " require mandatory compulsory obligatory fixed fix forced force locked keep committed include"
    " included predefined offen geoffnet geoeffnet pflicht muss fest fixiert gesetzt erforderlich"
    " obligatorisch zwingend verpflichtend behalten einschliessen ouvert ouverte obligatoire requis"
    " requise impose imposee fixe fixee inclure inclus incluse abierto abierta obligatorio"
    " obligatoria requerido requerida fijo fija forzado incluir incluido incluida aberto aberta"
    " obrigatorio obrigatoria fixo fixa aperto aperta obbligatorio fisso includi verplicht vast",
    "closed": "close forced_closed force_closed force_close must_close must_be_closed keep_closed"
    " fixed_closed shut exclude excluded never do_not_use do_not_open unavailable not_available"
    " blocked rejected ruled_out forbidden banned prohibited not_allowed geschlossen schliessen"
    " ausgeschlossen ausschliessen gesperrt verboten ferme fermee fermer exclu exclue exclure"
    " interdit interdite cerrado cerrada cerrar excluido excluida excluir descartado prohibido"
    " prohibida fechado fechada fechar proibido proibida chiuso chiusa escluso escludi vietato"
    " gesloten uitgesloten verboden",
    "candidate": "optional option potential possible proposed prospective consider considered"
    " evaluate free flexible may_open undecided new kandidat moglich moeglich potenziell"
    " potentiell prufen frei neu candidat optionnel optionnelle facultatif facultative potentiel"
    " potentielle envisager considerer libre nouveau candidato candidata opcional potencial"
    " posible possivel considerar livre nuevo novo opzionale facoltativo kandidaat optioneel",
    "existing": "existing current bestehend bestand vorhanden existant existante actuel actuelle"
    " existente actual atual esistente bestaand",
    "own": "ours us eigen eigene propre propio propia proprio propria",
    "competitor": "rival competition wettbewerber konkurrent concurrent competidor concorrente",
    "allowed": "erlaubt autorise permitido",
    "unlimited": "no_limit unbegrenzt illimite illimitee ilimitado ilimitada illimitato onbeperkt",
    "mi": "mile miles",
    "km": "kilometer kilometers kilometre kilometres",
    "m": "meter meters metre metres",
}
_SPELLINGS = {
    standard: {word.replace("_", " ") for word in words.split()}
    for standard, words in SYNONYMS.items()
}


def standard_word(text: str, choices: Container[str] = ()) -> str:
    """Our word for what the text says, by preference one of `choices`; or else the text."""
    word = fold(text)
    found = [standard for standard, words in _SPELLINGS.items() if word in words]
    preferred = [standard for standard in found if standard in choices]
    return next(iter(preferred + found), text)
