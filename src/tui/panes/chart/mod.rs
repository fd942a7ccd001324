//! The chart pane: which part of the chart is on the screen, in which view, and what is selected,
//! highlighted or hidden in it.

mod cursor;
mod draw;
mod picture;

use ratatui::layout::Rect;

pub(crate) use cursor::{Direction, Found, Selection};

use crate::base::text;
use crate::chart::{Boundary, Highlight, Kin, NamedChart, Naming};
use crate::machine::{EdgeId, Move, Name, Point};
use crate::render::cells::Charset;
use crate::render::rows::Rows;
use crate::render::{Filter, Framing, Labels, Subject, Subjects, View, words};
use crate::session::Session;
use crate::tui::painter::{Focus, Tone, inside};
use cursor::Cursor;
use picture::Picture;

/// The moves that a filter leaves a row of. Without this list, each frame would look through all
/// the moves that it hides.
struct Kept {
    view: View,
    positions: Vec<u32>,
    /// How many of the chart's moves have been looked at.
    moves: usize,
}

pub(crate) struct ChartPane {
    /// The view that the user asked for, if they did.
    chosen_view: Option<View>,
    view: View,
    /// Likewise. Until they do, labels are brief where full ones do not fit.
    chosen_labels: Option<Labels>,
    labels: Labels,
    /// Whether a counterexample has just been loaded, and so should be seen whole.
    pub(crate) is_presenting: bool,
    /// The first row on the screen, once the user has scrolled away from the newest.
    top: Option<EdgeId>,
    /// The position of the first lane on the screen.
    left: usize,
    /// Whether the user has scrolled sideways, so that the newest step is not followed.
    holds_left: bool,
    cursor: Option<Cursor>,
    /// Whether the cursor has moved since the last frame, and so must be brought into sight.
    has_cursor_moved: bool,
    pub(crate) mark: Option<Point>,
    /// The group whose descendants are heavy, if the user has chosen one.
    pub(crate) group: Option<Name>,
    /// The group of the name that the inspector is open at, which comes before that.
    pub(crate) inspected_group: Option<Name>,
    highlight: Option<Highlight>,
    is_sliced: bool,
    hidden: Subjects,
    folded: Subjects,
    extra_width: isize,
    kept: Option<Kept>,
    /// The rows that fitted in the last frame.
    height: usize,
    lines_needed: usize,
    title: String,
    notes: Vec<(String, Tone)>,
    picture: Picture,
}

/// What a frame asks of the chart pane.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub(crate) focus: Focus,
    pub(crate) charset: Charset,
    /// The step to preview.
    pub(crate) step: Option<Move>,
}

impl ChartPane {
    pub(crate) fn new(view: Option<View>, labels: Option<Labels>) -> ChartPane {
        ChartPane {
            chosen_view: view,
            view: view.unwrap_or_default(),
            chosen_labels: labels,
            labels: labels.unwrap_or_default(),
            is_presenting: false,
            top: None,
            left: 0,
            holds_left: false,
            cursor: None,
            has_cursor_moved: false,
            mark: None,
            group: None,
            inspected_group: None,
            highlight: None,
            is_sliced: false,
            hidden: Subjects::default(),
            folded: Subjects::default(),
            extra_width: 0,
            kept: None,
            height: 1,
            lines_needed: 0,
            title: String::new(),
            notes: Vec::new(),
            picture: Picture::default(),
        }
    }

    /// Forgets all that refers to the nodes and threads of a chart.
    pub(crate) fn start_afresh(&mut self) {
        *self = ChartPane {
            view: self.view,
            extra_width: self.extra_width,
            height: self.height,
            ..ChartPane::new(self.chosen_view, self.chosen_labels)
        };
    }

    pub(crate) fn view(&self) -> View {
        self.view
    }

    pub(crate) fn labels(&self) -> Labels {
        self.labels
    }

    /// With none, it is that of parties, or the full view for fine steps.
    pub(crate) fn choose_view(&mut self, view: Option<View>) {
        self.chosen_view = view;
        self.left = 0;
        self.holds_left = false;
        self.has_cursor_moved = true;
    }

    /// With none, they are chosen to suit the screen.
    pub(crate) fn choose_labels(&mut self, labels: Option<Labels>) {
        self.chosen_labels = labels;
    }

    /// The view for `session`, which is to use the names of that view.
    pub(crate) fn view_for(&self, session: &Session) -> View {
        match self.chosen_view {
            Some(view) => view,
            None if session.is_fine() => View::Full,
            None => View::Parties,
        }
    }

    /// Goes over to that view.
    pub(crate) fn settle_view(&mut self, session: &Session) {
        let named = session.named();
        let view = self.view_for(session);
        let former = std::mem::replace(&mut self.view, view);
        if former.naming() != view.naming() {
            // What was a lane there is none here.
            self.hidden.0.clear();
            self.folded.0.clear();
            let highlight = self.highlight.take();
            self.highlight = highlight.map(|it| Highlight::new(named, it.kin, it.of));
        }
        if former != view {
            self.filter_changed(named);
        }
    }

    fn filter(&self) -> Filter<'_> {
        Filter {
            hidden: Some(&self.hidden).filter(|hidden| !hidden.0.is_empty()),
            slice: if self.is_sliced {
                self.highlight.as_ref()
            } else {
                None
            },
        }
    }

    fn rows<'a>(&'a self, named: NamedChart<'a>) -> Rows<'a> {
        Rows {
            named,
            view: self.view,
            labels: self.labels,
            preview: None,
            filter: self.filter(),
            kept: self.kept.as_ref().map(|kept| &kept.positions[..]),
        }
    }

    fn boundary(&self, named: NamedChart<'_>) -> Option<Boundary> {
        let chosen = self.inspected_group.or(self.group).map(Boundary::Group);
        chosen.or_else(|| named.chart.default_boundary())
    }

    /// What a copy needs to show what the screen shows. It has more room than the screen, so its
    /// labels are brief only if the user asked for that.
    pub(crate) fn framing<'a>(&'a self, session: &'a Session) -> Framing<'a> {
        Framing {
            view: self.view,
            labels: self.chosen_labels.unwrap_or_default(),
            boundary: self.group.map(Boundary::Group),
            filter: self.filter(),
            seed: None,
            deadlock: session.known_deadlock(),
        }
    }

    /// Catches up with a chart whose moves from `unchanged` on may be others.
    pub(crate) fn follow(&mut self, session: &Session, unchanged: usize) {
        // The names are those of the view so far.
        let naming = self.view.naming();
        let named = NamedChart {
            naming,
            ..session.named()
        };
        let chart = named.chart;
        let first_new = chart.points_of(unchanged).start;
        self.is_presenting = false;
        self.inspected_group = None;
        self.mark.take_if(|mark| *mark >= first_new);
        self.group.take_if(|&mut group| {
            chart
                .store()
                .names
                .get(group)
                .is_none_or(|it| it.born >= first_new)
        });
        for subjects in [&mut self.hidden, &mut self.folded] {
            subjects.0.retain(|it| it.is_older(named, unchanged));
        }
        let highlight = self.highlight.take().filter(|it| it.of < first_new);
        self.highlight = highlight.map(|it| Highlight::new(named, it.kin, it.of));
        self.is_sliced &= self.highlight.is_some();

        if let Some(kept) = &mut self.kept {
            // Whether a message leaves in a row of its own depends on the step after it.
            let last_step = (0..unchanged).rfind(|&position| chart.is_step(position));
            let unchanged = last_step.unwrap_or(0);
            kept.moves = kept.moves.min(unchanged);
            while kept
                .positions
                .pop_if(|last| *last as usize >= unchanged)
                .is_some()
            {}
        }
        self.update_kept(named);
        self.holds_left = false;
        let is_following = self.top.is_none();
        self.cursor
            .take_if(|cursor| is_following || cursor.node >= first_new);
        self.top.take_if(|top| *top >= chart.next_edge());
        self.settle_view(session);
    }

    /// Goes back to the newest rows.
    pub(crate) fn follow_the_run(&mut self) {
        self.top = None;
    }

    fn update_kept(&mut self, named: NamedChart<'_>) {
        let known = self.kept.take().filter(|kept| kept.view == self.view);
        if !self.filter().is_active() {
            return;
        }
        let mut kept = known.unwrap_or(Kept {
            view: self.view,
            positions: Vec::new(),
            moves: 0,
        });
        let rows = self.rows(named);
        let unread = kept.moves..named.chart.move_count();
        let shown = unread.filter(|&position| !rows.of_move(position).is_empty());
        kept.positions.extend(shown.map(|position| position as u32));
        kept.moves = named.chart.move_count();
        self.kept = Some(kept);
    }

    fn filter_changed(&mut self, named: NamedChart<'_>) {
        self.kept = None;
        self.update_kept(named);
        self.reselect(named);
    }

    /// Highlights the kin of `point`, or drops that highlight. Tells whether there is one now.
    pub(crate) fn toggle_highlight(
        &mut self,
        named: NamedChart<'_>,
        kin: Kin,
        point: Point,
    ) -> bool {
        let old = self.highlight.take();
        if !old.is_some_and(|old| old.kin == kin && old.of == point) {
            self.highlight = Some(Highlight::new(named, kin, point));
        }
        self.is_sliced &= self.highlight.is_some();
        self.filter_changed(named);
        self.highlight.is_some()
    }

    /// Tells whether there is a highlight to slice by.
    pub(crate) fn toggle_slice(&mut self, named: NamedChart<'_>) -> bool {
        self.is_sliced = !self.is_sliced && self.highlight.is_some();
        self.filter_changed(named);
        self.highlight.is_some()
    }

    /// What the selected lane stands for.
    fn subject(&mut self, named: NamedChart<'_>) -> Subject {
        let node = self.ensure_cursor(named).node;
        let role = Subject::role_at(named, node);
        let is_shared = match role {
            Subject::Role(Naming::Parties, role) => self.picture.shared_roles.contains(&role),
            _ => self.view == View::Roles,
        };
        if is_shared {
            role
        } else {
            Subject::One(named.at(node))
        }
    }

    pub(crate) fn hide_lane(&mut self, named: NamedChart<'_>) {
        let subject = self.subject(named);
        self.hidden.toggle(subject);
        self.filter_changed(named);
    }

    pub(crate) fn fold_lane(&mut self, named: NamedChart<'_>) {
        let subject = self.subject(named);
        self.folded.toggle(subject);
    }

    pub(crate) fn widen(&mut self, cells: isize) {
        self.extra_width = (self.extra_width + cells).clamp(-32, 200);
    }

    pub(crate) fn scroll_sideways(&mut self, lanes: isize) {
        self.left = self.left.saturating_add_signed(lanes);
        self.holds_left = true;
    }

    /// Drops the highlight and the mark, and shows every lane. Tells whether there was any to drop.
    pub(crate) fn clear(&mut self, named: NamedChart<'_>) -> bool {
        let was_plain = self.highlight.is_none()
            && self.mark.is_none()
            && self.group.is_none()
            && self.hidden.0.is_empty()
            && self.folded.0.is_empty();
        if was_plain {
            self.top = None;
            self.cursor = None;
        }
        self.highlight = None;
        self.is_sliced = false;
        self.mark = None;
        self.group = None;
        self.hidden.0.clear();
        self.folded.0.clear();
        self.filter_changed(named);
        !was_plain
    }

    /// Settles the labels for a pane of the width of `area`, and counts its lines up to that height.
    pub(crate) fn read(&mut self, session: &Session, area: Rect, charset: Charset) {
        /// The lines of a preview or of a note. A party's step often sends messages too.
        const MORE_LINES: usize = 2;
        const MORE_AMONG_PARTIES: usize = 4;
        let named = session.named();
        let area = inside(area);
        let request = Request {
            focus: Focus::Elsewhere,
            charset,
            step: None,
        };
        self.labels = self.chosen_labels.unwrap_or_default();
        let mut trial = self.trial(named, area, request);
        let is_cramped = trial.lines.iter().any(|line| line.scene.is_cramped);
        if is_cramped && self.chosen_labels.is_none() && self.view == View::Parties {
            self.labels = Labels::Brief;
            trial = self.trial(named, area, request);
        }
        let more_lines = match self.view {
            _ if self.is_presenting => self.notes(named, area, request).len(),
            View::Parties => MORE_AMONG_PARTIES,
            View::Threads | View::Roles | View::Full => MORE_LINES,
        };
        self.lines_needed = trial.header_lines + trial.lines.len() + more_lines;
    }

    pub(crate) fn lines_needed(&self) -> usize {
        self.lines_needed
    }

    pub(crate) fn arrange(&mut self, session: &mut Session, area: Rect, request: Request) {
        let area = inside(area);
        self.title = self.title(session.named(), request.charset);
        self.notes = self.notes(session.named(), area, request);
        let lanes = Rect {
            height: area.height - self.notes.len() as u16,
            ..area
        };
        let can_preview = self.top.is_none() && !self.is_presenting && !self.filter().is_active();
        let previewed = match request.step {
            Some(step) if can_preview => session.peek(step, |named, first| {
                self.lay_out(named, lanes, Some(first), request);
            }),
            _ => None,
        };
        if previewed.is_none() {
            self.lay_out(session.named(), lanes, None, request);
        }
        self.has_cursor_moved = false;
    }

    fn title(&self, named: NamedChart<'_>, charset: Charset) -> String {
        let mut parts = vec![self.view.word().to_owned()];
        if self.labels == Labels::Brief {
            parts.push("brief labels (#)".to_owned());
        }
        if let Some(boundary) = self.boundary(named) {
            let boundary = words::boundary(named.chart, boundary);
            parts.push(format!("{} is inside {boundary}", charset.heavy_lane()));
        }
        if let Some(highlight) = &self.highlight {
            parts.push(format!(
                "{} of node {}",
                highlight.kin.word(),
                highlight.of.index()
            ));
        }
        if let Some(mark) = self.mark {
            parts.push(format!("node {} is marked", mark.index()));
        }
        if !self.hidden.0.is_empty() {
            parts.push(format!(
                "{} hidden",
                text::count(self.hidden.0.len(), "lane")
            ));
        }
        format!("Chart: {}", parts.join(", "))
    }

    /// The selected row in full, and the violation that is on it or else is the newest.
    fn notes(&self, named: NamedChart<'_>, area: Rect, request: Request) -> Vec<(String, Tone)> {
        let chart = named.chart;
        let mut sentences = Vec::new();
        let mut violation = chart.machine().violations().last();
        if request.focus == Focus::Here
            && let Some(selection) = self.selection(named)
        {
            let point = selection.point;
            let what = selection
                .label
                .unwrap_or_else(|| words::process(chart, point));
            let sentence = format!("node {}, in {}: {what}", point.index(), named.who(point));
            sentences.push((sentence, Tone::Plain));
            violation = chart.violations_on(selection.row.edges).first();
        }
        if let Some(&violation) = violation {
            let sentence = words::violation(named, violation);
            sentences.push((format!("{} {sentence}", request.charset.cross()), Tone::Bad));
        }

        let room = usize::from(area.width);
        let most = usize::from(area.height / 3);
        let mut notes = Vec::new();
        for (sentence, tone) in sentences {
            let lines = text::wrap(&text::shorten(&sentence, room * most, "..."), room);
            notes.extend(lines.into_iter().map(|line| (line, tone)));
        }
        notes.truncate(most);
        notes
    }
}
