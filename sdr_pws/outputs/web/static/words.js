// Every word of the page, as [English, French], and numbers and times as each language writes them.

export const WORDS = {
  subtitle: ["LTE public warning monitor", "Moniteur d’alertes publiques LTE"],
  caution: [
    "LTE warnings are not authenticated: anyone with a transmitter can forge one. This is no life-safety device.",
    "Les alertes LTE ne sont pas authentifiées : tout émetteur peut en contrefaire. Ceci n’est pas un dispositif de protection des personnes.",
  ],
  sound: ["Sound and vibration", "Son et vibration"],
  on: ["on", "activés"],
  off: ["off", "coupés"],
  otherLanguage: ["Français", "English"],
  offline: [
    "The receiver is not answering. What is shown is no longer up to date.",
    "Le récepteur ne répond plus. Ce qui est affiché n’est plus à jour.",
  ],
  refused: ["Not done:", "Action refusée :"],
  noSound: ["The attention signal could not be played.", "Le signal d’alerte n’a pas pu être joué."],

  live: ["Live", "En direct"],
  ended: ["Stopped", "Arrêté"],
  replay: ["Replay", "Relecture"],
  replayOf: ["A recording, not live reception", "Un enregistrement, pas une réception en direct"],
  replayMark: ["Replay: not a live alert", "Relecture : pas une alerte en direct"],
  // A pipe can come from a radio too, so its alerts cannot be said not to be live.
  pipedOf: ["Samples from a pipe, treated as a recording", "Échantillons lus d’un tube, traités comme un enregistrement"],
  pipedMark: ["Treated as a replay", "Traité comme une relecture"],
  progress: ["Progress through the recording", "Progression dans l’enregistrement"],
  playAgain: ["Play again", "Rejouer"],
  skip: ["Skip to the end", "Aller à la fin"],
  speed: ["Speed", "Vitesse"],
  tooLong: ["Too long to play again", "Trop long pour être rejoué"],
  ofSignal: ["{0} of signal", "{0} de signal"],

  handset: ["Handset", "Téléphone"],
  profile: ["Profile", "Profil"],
  "profile.wpas": ["Canada: Wireless Public Alerting Service", "Canada : service d’alertes sans fil au public"],
  "profile.wea": ["United States: Wireless Emergency Alerts", "États-Unis : Wireless Emergency Alerts"],
  "profile.eu-alert": ["European Union and EEA: EU-Alert", "Union européenne et EEE : EU-Alert"],
  "profile.ema": ["New Zealand: Emergency Mobile Alert", "Nouvelle-Zélande : Emergency Mobile Alert"],
  "profile.etws": ["Japan: Earthquake and Tsunami Warning System", "Japon : système d’alerte aux séismes et aux tsunamis"],
  "profile.3gpp": ["3GPP defaults, for a network that no profile names", "Valeurs du 3GPP, pour un réseau sans profil"],
  noNetwork: ["No network", "Aucun réseau"],
  alerts: ["Alert history", "Historique"],
  settings: ["Settings", "Réglages"],
  acknowledge: ["Acknowledge", "Accuser réception"],
  unacknowledged: ["Unacknowledged", "Non confirmée"],
  unacknowledgedCount: ["{0} unacknowledged", "{0} non {0|confirmée|confirmées}"],
  moreWaiting: ["{0} more {0|alert is|alerts are} waiting", "{0} {0|autre alerte|autres alertes} en attente"],
  untitled: ["Alert", "Alerte"],
  earlierRun: ["from an earlier run", "d’une exécution antérieure"],
  noAlerts: ["The handset has presented no alert.", "Le téléphone n’a présenté aucune alerte."],
  locked: ["Locked", "Verrouillé"],
  alertClasses: ["Alerts to receive", "Alertes à recevoir"],
  alerting: ["Presentation", "Présentation"],
  phoneLanguage: ["Phone’s language", "Langue du téléphone"],
  settingsLive: ["Changes last until the receiver stops.", "Les changements durent jusqu’à l’arrêt du récepteur."],
  settingsReplay: [
    "Play the recording again to see what a change does.",
    "Rejouez l’enregistrement pour voir l’effet d’un changement.",
  ],

  verdict: ["Verdict", "Verdict"],
  "verdict.warnings": ["{0} {0|warning|warnings} received", "{0} {0|alerte reçue|alertes reçues}"],
  "verdict.no_warnings": ["No warnings", "Aucune alerte"],
  "verdict.inconclusive": ["Inconclusive: warnings cannot be ruled out", "Non concluant : une alerte ne peut être exclue"],
  "verdict.no_cell": ["No LTE cell found", "Aucune cellule LTE trouvée"],
  "verdict.on_air": ["Warning on the air", "Alerte en cours de diffusion"],
  "verdict.quiet": ["No warning on the air in the cells followed", "Aucune alerte diffusée dans les cellules suivies"],
  "verdict.unsure": ["Warnings cannot be ruled out for now", "Une alerte ne peut être exclue pour l’instant"],
  "verdict.searching": ["Searching for a cell", "Recherche d’une cellule"],
  "verdict.stalled": ["No signal is being received", "Aucun signal n’est reçu"],
  "verdict.offline": ["Unknown: the receiver is not answering", "Inconnu : le récepteur ne répond plus"],
  "cause.blind": ["", "La réception a été interrompue trop longtemps."],
  "cause.clipped": ["", "Les échantillons sont écrêtés : baissez le gain."],
  "cause.incomplete": ["", "Une alerte a commencé, mais des segments manquent."],
  "cause.malformed": ["", "Un bloc qui peut contenir une alerte est illisible."],
  "cause.no_signal": ["", "Aucune liaison descendante LTE n’a été trouvée."],
  "cause.other_pci": ["", "Seules d’autres cellules ont été reçues."],
  "cause.too_narrow": ["", "La radio ne voit qu’une partie de la cellule."],
  "cause.too_short": ["", "La durée de réception est trop courte."],
  "cause.too_weak": ["", "Le signal est trop faible ou brouillé."],
  "cause.wrong_rate": ["", "La fréquence d’échantillonnage est fausse."],
  soFar: ["{0} {0|warning|warnings} so far", "{0} {0|alerte|alertes} jusqu’ici"],
  blindFor: ["blind for {0}", "sans réception pendant {0}"],
  interrupted: ["stopped early", "arrêt anticipé"],

  cells: ["Cells", "Cellules"],
  noCells: ["No cell has been found.", "Aucune cellule n’a été trouvée."],
  cell: ["Cell {0}", "Cellule {0}"],
  network: ["Network", "Réseau"],
  carrier: ["Carrier", "Porteuse"],
  signal: ["Signal", "Signal"],
  unknown: ["unknown", "inconnu"],
  band: ["band {0}", "bande {0}"],
  ports: ["{0} {0|port|ports}", "{0} {0|port|ports}"],
  schedules: ["Schedules {0}", "Annonce {0}"],
  schedulesNone: ["Schedules no warnings", "N’annonce aucune alerte"],
  sib1Unread: ["SIB1 not read", "SIB1 non lu"],
  strong: ["Strong", "Fort"],
  good: ["Good", "Bon"],
  fair: ["Fair", "Moyen"],
  weak: ["Weak", "Faible"],
  trace: ["SINR over the last {0} s, from {1} to {2} dB", "SINR des {0} dernières secondes, de {1} à {2} dB"],
  "cell.on_air": ["Warning on air", "Alerte diffusée"],
  "cell.quiet": ["No warning", "Aucune alerte"],
  "cell.unsure": ["Undetermined", "Indéterminé"],
  "cell.lost": ["Lost", "Perdue"],
  "cell.warnings": ["Warnings", "Alertes"],
  "cell.no_warnings": ["No warnings", "Aucune alerte"],
  "cell.inconclusive": ["Inconclusive", "Non concluant"],

  broadcasts: ["Warnings and decisions", "Alertes et décisions"],
  noBroadcasts: ["No part of a warning has been received.", "Aucun segment d’alerte n’a été reçu."],
  message: ["Message {0}", "Message {0}"],
  serial: ["serial {0}", "série {0}"],
  segments: ["{0} of {1} {1|segment|segments}", "{0} {0|segment|segments} sur {1}"],
  segmentsSoFar: ["{0} {0|segment|segments}, total unknown", "{0} {0|segment|segments}, total inconnu"],
  missing: ["missing: {0}", "à recevoir : {0}"],
  receiving: ["Receiving", "En réception"],
  incomplete: ["Incomplete", "Incomplète"],
  waiting: ["Waiting for a position", "En attente d’une position"],
  presented: ["Presented", "Présentée"],
  updated: ["Presented as an update", "Présentée (mise à jour)"],
  withheld: ["Not presented", "Non présentée"],
  showArea: ["Show area", "Voir la zone"],
  // In English the handset's own sentence is shown, which can say more.
  "reason.received": ["", "Aucune zone n’est à vérifier : elle est présentée partout où elle est reçue."],
  "reason.inside_area": ["", "La position est dans sa zone."],
  "reason.near_area": ["", "La position est à {0} de sa zone, dans la tolérance du réseau."],
  "reason.outside_area": ["", "La position est à {0} de sa zone."],
  "reason.position_unknown": ["", "La position est inconnue ou trop imprécise : elle est donc présentée."],
  "reason.duplicate": ["", "La même alerte a déjà été reçue."],
  "reason.opted_out": ["", "L’utilisateur a désactivé ces alertes."],
  "reason.not_opted_in": ["", "Ces alertes sont désactivées par défaut."],
  "reason.language": ["", "Sa langue n’a pas été choisie par l’utilisateur."],
  "reason.unknown_identifier": ["", "Ce profil n’écoute pas cet identifiant."],
  "reason.trigger": ["", "Ce déclencheur, jamais affiché, fait revérifier la zone des alertes retenues."],
  "reason.hidden": ["", "Les téléphones reçoivent cet identifiant sans jamais l’afficher."],
  "reason.unreadable": ["", "Son contenu est illisible."],
  "reason.empty": ["", "Elle n’a pas de texte."],

  area: ["Warning area", "Zone d’alerte"],
  noArea: ["No warning has come with an area.", "Aucune alerte reçue ne précise de zone."],
  map: ["Map of the area of message {0}, north up.", "Carte de la zone du message {0}, nord en haut."],
  polygon: ["polygon of {0} points", "polygone de {0} points"],
  circle: ["circle of radius {0}", "cercle de {0} de rayon"],
  shapes: ["{0} shapes", "{0} formes"],
  here: ["Our position", "Notre position"],
  offMap: ["off the map", "hors de la carte"],
  noPosition: ["Our position is unknown", "Notre position est inconnue"],
  west: ["W", "O"],

  notes: ["Receiver’s notes", "Notes du récepteur"],
  blind: ["Nothing could be received for {0}", "Rien n’a pu être reçu pendant {0}"],
  "blind.cell_lost": ["", "cellule perdue"],
  "blind.fade": ["", "évanouissement"],
  "blind.overflow": ["", "tampon saturé"],
  "blind.reconnect": ["", "reconnexion"],
  "blind.samples_lost": ["", "échantillons perdus"],
};

function remembered() {
  try {
    return localStorage.getItem("language");
  } catch {
    return null; // The browser keeps nothing for this site.
  }
}

export let language = (remembered() ?? navigator.language).startsWith("fr") ? "fr" : "en";

export function switchLanguage() {
  language = language === "fr" ? "en" : "fr";
  try {
    localStorage.setItem("language", language);
  } catch {
    // It then lasts until the page is closed.
  }
}

const locale = () => (navigator.language.startsWith(language) ? navigator.language.split("@")[0] : language);

/** `{0}` is the first value, and `{0|one|many}` the form that goes with that count. */
export function say(key, ...values) {
  const words = WORDS[key]?.[language === "fr" ? 1 : 0] ?? "";
  return words.replace(/\{(\d)(?:\|([^|}]*)\|([^}]*))?\}/g, (_, index, one, many) => {
    if (one === undefined) return values[index];
    return new Intl.PluralRules(language).select(values[index]) === "one" ? one : many;
  });
}

export function number(value, digits = 0, fewest = digits) {
  if (value == null) return "–";
  const form = { minimumFractionDigits: fewest, maximumFractionDigits: digits, signDisplay: "negative", useGrouping: false };
  return value.toLocaleString(language, form).replace("-", "−");
}

export function duration(seconds) {
  if (seconds < 120) return `${number(seconds, seconds < 10 ? 2 : 0)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${Math.floor(seconds % 60)} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const distance = (metres) => (metres < 1000 ? `${number(metres)} m` : `${number(metres / 1000, 1, 0)} km`);

/** When something happened: by the clock if the source gives one, and else by the signal. */
export function instant({ t, utc }) {
  if (!utc) return duration(t);
  const form = { year: "numeric", month: "short", day: "numeric", hour: "numeric", minute: "2-digit", second: "2-digit" };
  return new Date(utc).toLocaleString(locale(), { ...form, timeZoneName: "short" });
}

export const listed = (...parts) => parts.filter(Boolean).join(" · ");
