"""What the words of member files mean, in the languages of the tables' vocabulary.

A heading or a cell is reduced to a set of concepts: "Geburtsdatum Ehegatte", "SPS_BRTH_DT" and
"Spouse's date of birth" all give spouse, birth and date. Sexes, ages and units are left to that
vocabulary. Words are folded, and a hyphen joins those of a phrase.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

from mortxl.core.text import words_of
from mortxl.reading.words.vocabulary import role_of, scale_in, sex_of

Concepts = frozenset[str]
UNKNOWN = "?"

_WORDS = {
    # Words that change nothing.
    "": "of the s in on per p a d l de di del della dello dell du des la le el da do dos der van "
    "het het al pro par por im e und and en y-n yes-no j-n s-n o-n flag indicator annum annual ann "
    "pa yearly year years yr yrs jahr jahre jahres jahrlich jahrliche jaar jaarlijks jaarlijkse "
    "jaren annuo annua annuale anno anni anual ano anos annuel annuelle an ans annee annees "
    "current aktuell aktuelle huidig huidige attuale actuel actuelle atual gross brutto bruto "
    "bruta brut brute lordo lorda gbp eur euro euros usd chf normal normale regel regular",
    "remaining": "remaining unexpired outstanding rest residuo residua restant restante",
    "member": "member mem memb membership participant employee ee emp person personal pers staff "
    "policy pol policyholder contract certificate annuitant insured record client customer "
    "mitglied mitarbeiter versicherte versicherter vertrag police deelnemer verzekerde werknemer "
    "personeel polis iscritto aderente assicurato polizza afiliado participe asegurado poliza "
    "empleado adherent assure salarie contrat participante segurado apolice",
    "id": "id uid unique-id no nr n num number ref reference identifier key nummer kennung numero "
    "matricola identificativo matricule identifiant matricula identificador",
    "code": "code cd cod codice codigo kennzeichen kz schlussel description desc",
    "date": "date dt dte datum tag data fecha dd mm yy yyyy ddmmyyyy yyyymmdd tt jjjj gg aaaa jj",
    "sex": "gender geschlecht m-f m-w m-v h-f",
    "birth": "birth born birthday geburt geb geboren geboorte nascita nato nacimiento nac ne "
    "naissance naiss nascimento nasc",
    "birth date": "dob d-o-b bday f-nacimiento f-nac",
    "death": "death died dead deceased decd tod todes sterbe verstorben gestorben overlijden "
    "overleden decesso morte deceduto deceduta fallecimiento defuncion muerte fallecido fallecida "
    "deces decede decedee obito falecimento falecido falecida rip passed-away",
    "death date": "dod d-o-d",
    "pension": "pension pen pens annuity benefit rente renten pensioen uitkering pensione rendita "
    "prestazione renta prestacion pensao renda beneficio",
    "qualified": "total tot accrued old-age gesamt alters betriebs totaal ouderdoms opgebouwd "
    "totale vecchiaia maturata vitalizia vejez vieillesse velhice",
    "qualified pension": "anwartschaft income aanspraak",
    "accrual": "accrual",
    "amount": "amount amt betrag hohe bedrag importo ammontare importe cuantia montant valor",
    "monthly": "monthly month months mth mths mthly mo pm pcm monat monate monatlich monatliche "
    "mtl maand maanden mnd maandelijks maandelijkse mois mensuel mensuelle",
    # These countries pay 13 or 14 times a year, so a month's pension does not give the year's.
    "mensual": "mensile mese mesi mensual mes meses mensal",
    # Amounts for these periods are never multiplied up, since schemes do that in several ways.
    "instalment": "weekly week wk pw fortnightly fortnight biweekly quarterly quarter qtr qtrly "
    "bi-monthly semi-monthly twice-monthly lunar 3-monthly 6-monthly six-monthly 12-months "
    "half-yearly semi-annual wochentlich vierteljahrlich quartal halbjahrlich wekelijks kwartaal "
    "settimanale trimestrale semestrale semanal trimestral semestral hebdomadaire trimestriel",
    "retirement": "retirement retire retired ret retd pensionable pensionierung ruhestand "
    "pensionering pensioenricht pensionamento pensionabile jubilacion retraite liquidation reforma "
    "aposentadoria aposentacao",
    "retirement age": "nra npa altersgrenze endalter",
    "retirement date": "nrd npd dor pensioendatum",
    "pension start date": "bcd",
    "expected": "expected assumed target planned selected",
    "payment start": "first-payment",
    "at": "at bei bij alla",
    "start": "start commencement commence commenced beginn ingang aanvang decorrenza inizio inicio "
    "debut depart effet",
    "entry": "entry joined joining eintritt toetreding deelname iscrizione ingresso adesione alta "
    "entrada entree adhesion affiliation adesao inscricao",
    "issue": "issue inception hire hired enrolment enrollment in-dienst indiensttreding assunzione "
    "embauche admissao",
    "issue date": "doj doh djs",
    "exit": "exit",
    "leaving": "leaving left leaver",
    "end": "end",
    "ceasing": "cessation ceased expiry ende einde eind fine fin fim",
    "termination": "termination terminated withdrawal withdrawn austritt ausscheiden ausgeschieden "
    "uit-dienst uitdiensttreding uittreding cessazione cessato uscita baja salida sortie radiation "
    "saida desligamento",
    "termination date": "dol",
    "transfer": "transfer ubertragung waardeoverdracht trasferimento traspaso transfert "
    "transferencia",
    "lapse": "lapse lapsed surrender surrendered exited transferred transfer-out transferred-out "
    "refund refunded cancelled cancellation cashed-out paid-out storno ruckkauf abgefunden afkoop "
    "afgekocht riscatto riscattato trasferito rescate rescatado rachat rachete resgate resgatado",
    "reason": "reason cause mode event grund reden causa motivo motif",
    "status": "status stat stand stato estado statut situation situacion situacao personenkreis",
    "type": "type category class art typ soort categorie tipo categoria",
    "active": "active act contributing in-service aktiv aktive aktiver anwarter actief actieve "
    "attivo attiva activo activa actif ativo ativa",
    "deferred": "deferred def preserved vested paid-up frozen tv unverfallbar unverfallbare "
    "unverfallbarer uva beitragsfrei slaper gewezen premievrij differito differita diferido "
    "diferida suspenso differe differee",
    "pensioner": "pensioner retiree in-payment in-pay rentner rentnerin pensionar "
    "leistungsempfanger gepensioneerd gepensioneerde ingegaan pensionato pensionata jubilado "
    "jubilada pensionista beneficiario retraitee rentier reformado reformada aposentado aposentada "
    "assistido in-pagamento",
    "early": "early ill-health",
    "alive": "alive living in-force censored lebend levend vivo viva vivente vivant",
    "spouse": "spouse sp partner dependant dependent widow widower wife husband survivor "
    "beneficiary contingent second-life ehegatte ehegatten ehepartner witwe witwer hinterbliebene "
    "hinterbliebener echtgenoot nabestaande weduwe weduwnaar coniuge superstite superstiti vedova "
    "vedovo conyuge viudedad viuda viudo conjoint veuve veuf conjuge viuva viuvo",
    "spouse fraction": "reversion reversionary j-s js reversibilita reversibilidad reversao",
    "fraction": "fraction frac proportion prop share anteil quote aandeel aliquota quota "
    "porcentaje proporcion pourcentage percentagem percentual",
    "rate": "rate satz tasso tasa taux taxa",
    "marital": "marital civil civile familien burgerlijke-staat matrimoniale familiale",
    "married": "married verheiratet gehuwd coniugato coniugata sposato sposata casado casada marie "
    "mariee",
    # These count as married. But a no under such a heading does not mean single.
    "partnered": "civil-partner civil-partnership cohabiting separated samenwonend pacse pacsee",
    "single": "single unmarried never-married not-married divorced widowed ledig geschieden "
    "verwitwet ongehuwd alleenstaand gescheiden celibe nubile divorziato divorziata soltero "
    "soltera divorciado divorciada celibataire divorce divorcee solteiro solteira",
    "guarantee": "guarantee guaranteed gtee gtd certain garantie garantita garanzia certa garantia "
    "garantizado garanti",
    "period": "period zeit dauer periode duur periodo duree",
    "term": "term laufzeit looptijd durata plazo prazo",
    "increase": "increase inc incr escalation esc indexation cola trend dynamik anpassung "
    "steigerung erhohung indexatie indexering toeslag perequazione indicizzazione aumento "
    "incremento revalorizacion revalorisation reajuste atualizacao",
    "revaluation": "revaluation reval",
    "deferment": "deferment deferral",
    "lump": "lump-sum pcls tfc tax-free-cash kapitalzahlung einmalzahlung bedrag-ineens",
    "commuted": "commuted commutation kapitalisierung",
    "timing": "timing",
    "payment": "payment payments pay paid payable zahlung betaling pagamento pago paiement",
    "advance": "advance due vorschussig vooraf prenumerando anticipata anticipato anticipada "
    "prepagable echoir antecipada",
    "arrears": "arrears arrear nachschussig achteraf postnumerando posticipata posticipato vencida "
    "pospagable echu postecipada",
    "frequency": "frequency freq zahlungsweise zahlweise frequentie rateazione frequenza "
    "periodicita frazionamento frecuencia periodicidad frequence periodicite periodicidade",
    "mortality": "mortality mort sterblichkeit sterfte mortalita mortalidad mortalite mortalidade",
    "multiplier": "multiplier multiple scaling factor faktor",
    "rating": "rating adjustment offset shift verschiebung correctie",
    "valuation": "valuation attained as-at as-of last-birthday nearest stichtag peildatum "
    "extract-date",
    # Things that change a value, and that no field holds.
    "other": "transfer-in transferred-in gmp bridge bridging supplement tranche form option rpi "
    "cpi lpi cap floor smoker health disability disabled invaliden waisen wezen child children "
    "suspended salary earnings bonus loading joint temporary capital rivalutazione pay-increase",
    # Things that do not.
    "name": "name surname forename firstname lastname first-name last-name full-name given-name "
    "middle-name family-name maiden-name initial initials title salutation vorname nachname anrede "
    "titel naam achternaam voornaam voorletters tussenvoegsel nome cognome nominativo nombre "
    "apellido apellidos nom prenom civilite sobrenome apelido",
    "address": "address addr line street city town county state country region postcode post-code "
    "postal zip email e-mail phone telephone tel mobile fax nationality language adresse anschrift "
    "strasse hausnummer ort wohnort plz postleitzahl land telefon adres straat huisnummer "
    "woonplaats plaats telefoon place luogo lugar lieu indirizzo comune citta provincia residenza "
    "telefono direccion domicilio ciudad pais correo ville pays courriel morada endereco cidade "
    "cep known-as telefone ni nino national-insurance ssn social-security sin tax-code tax-id "
    "tax-ref passport payroll bank account sort-code iban bic sozialversicherung sv steuer bsn "
    "burgerservice sofi codice-fiscale cf dni nif nie nir securite-sociale cpf",
    "label": "note notes comment comments remark remarks employer sponsor company branch "
    "department dept division office location site team cost-centre cost-center job occupation "
    "administrator adviser agent broker source updated last-updated modified "
    "created seq sequence batch business-unit pay-group grade union insurer trustee fund "
    "cause-of-death extract row bemerkung kommentar arbeitgeber firma abteilung standort "
    "kostenstelle beruf opmerking werkgever afdeling azienda datore-di-lavoro sede reparto "
    "observaciones empresa departamento commentaire employeur entreprise etablissement observacoes "
    "empregador",
    # A label, but members under different ones may have different benefits.
    "label rules": "section scheme plan",
    # These would pass for the start of indexation or country, for an id, and for "in active".
    UNKNOWN: "index count number-of no-of inactive inactief inaktiv",
    "currency": "currency ccy wahrung valuta moneda devise moeda",
}
_MEANINGS = {
    word.replace("-", ""): frozenset(concepts.split())
    for concepts, words in _WORDS.items()
    for word in words.split()
}
# Shorter parts of a compound would be found in any word.
_SHORT_PARTS = ("of", "id", "no", "nr", "dt", "cd", "pa", "de", "di", "da", "du", "la", "in")
_LINKS = ("", "s", "n", "en", "e")


@lru_cache(4096)
def concepts_in(cell: object, abbreviated: bool = True) -> Concepts:
    """The concepts of every word, with UNKNOWN for any that is not understood."""
    found: set[str] = set()
    for word in _phrases(words_of(cell[:200]) if isinstance(cell, str) else []):
        meant = _compound(word) if len(word) < 50 else None
        if meant is None and abbreviated:
            meant = _abbreviation(word)
        found |= {UNKNOWN} if meant is None else meant
    return frozenset(found)


def _phrases(words: list[str]) -> Iterator[str]:
    """The words, with the longest known phrase at each place joined into one."""
    while words:
        size = next((n for n in (3, 2) if "".join(words[:n]) in _MEANINGS), 1)
        yield "".join(words[:size])
        words = words[size:]


def _term(word: str) -> Concepts | None:
    if word in _MEANINGS:
        return _MEANINGS[word]
    if word.isdigit():
        return frozenset({"figure"})
    if word in ("m", "f", "w", "v", "h") or sex_of(word):
        return frozenset({"letter"})
    if len(word) > 2 and (role := role_of(word)) in ("sex", "age"):
        return frozenset({str(role)})
    return frozenset({"percent"}) if scale_in(word) == 100 else None


@lru_cache(4096)
def _compound(word: str) -> Concepts | None:
    """A word, its plural, or words run together as in DATEOFBIRTH and Rentenbeginn."""
    if (whole := _term(word)) is not None:
        return whole
    for size in range(len(word) - 1, 1, -1):
        head, tail = word[:size], word[size:]
        if (size > 2 or head in _SHORT_PARTS) and (first := _term(head)) is not None:
            for rest in (tail[len(link) :] for link in _LINKS if tail.startswith(link)):
                if not rest and size > 3:
                    return first
                if (len(rest) > 2 or rest in _SHORT_PARTS) and (
                    more := _compound(rest)
                ) is not None:
                    return first | more
    return None


def _abbreviation(word: str) -> Concepts | None:
    """The start of a word, or its consonants, if all the words that it may be agree."""
    if len(word) < 3:
        return None
    meant = {c for w, c in _MEANINGS.items() if w.startswith(word) or _consonants(w) == word}
    return meant.pop() or None if len(meant) == 1 else None


@lru_cache(2048)
def _consonants(word: str) -> str:
    return re.sub(r"(.)\1", r"\1", word[0] + re.sub("[aeiou]", "", word[1:]))
