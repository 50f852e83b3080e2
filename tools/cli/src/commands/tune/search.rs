//! The search: one change at a time, kept only if it wins again and again.

/// Changes to the best options so far, those that win most often first. A direct solve comes last,
/// because its set-up cannot be cut short.
const CHANGES: &[&str] = &[
    "coarsening.kind=smoothed-aggregation",
    "coarsening.kind=classical",
    "smoother.kind=ilu",
    "smoother.kind=gauss-seidel",
    "reuse=refresh",
    "reuse=keep",
    "filter.kind=off",
    "smoother.pre_sweeps=2 smoother.post_sweeps=2",
    "smoother.pre_sweeps=1 smoother.post_sweeps=1",
    "coarsening.kind=aggregation",
    "coarsening.kind=black-box",
    "coarsening.kind=air",
    "method=single-level",
    "coarsening.aggressive_levels=0",
    "coarsening.aggressive_levels=1",
    "krylov.kind=bicgstab",
    "krylov.kind=gmres",
    "smoother.direction=symmetric",
    "cycle=w",
    "cycle=k",
    "cycle=v",
    "reuse=rebuild",
    "filter.kind=harvested",
    "filter.kind=mggb",
    "smoother.kind=chebyshev",
    "smoother.kind=line",
    "smoother.by_block=true",
    "smoother.by_block=false",
    "coarsening.strength=0.1",
    "coarsening.strength=0.5",
    "coarsening.transfers=field-wise",
    "coarsening.transfers=coupled",
    "coarsening.coarsest_size=2000",
    "coarsening.max_levels=2",
    "krylov.restart=100",
    "krylov.history=0",
    "precision=double",
    "smoother.kind=simpler",
    "smoother.kind=threshold-ilu",
    "method=direct",
];

/// Keys that only act from one matrix to the next.
const OF_SEQUENCES: [&str; 2] = ["reuse", "krylov.history"];

/// A change must take no more than this share of the time, in each of so many further runs.
const MARGIN: f64 = 0.95;
const CONFIRMATIONS: usize = 2;

pub type Setting = (&'static str, &'static str);

/// The best that is known. Infinite seconds stand for a solve that failed.
#[derive(Clone, Debug, PartialEq)]
pub struct Standing {
    pub settings: Vec<Setting>,
    pub seconds: f64,
    pub default_seconds: f64,
    pub trials: usize,
}

pub struct Search<'a> {
    /// The seconds that some settings take, within a limit.
    pub time: &'a mut dyn FnMut(&[Setting], f64) -> f64,
    /// The keys that the user has named.
    pub fixed: &'a [String],
    pub is_sequence: bool,
    /// The limit of a trial while nothing has converged.
    pub patience: f64,
}

impl Search<'_> {
    /// Calls `tell` with the best result after each trial. Ends when no change wins, or when `tell`
    /// asks to stop.
    pub fn run(&mut self, tell: &mut dyn FnMut(&Standing) -> bool) {
        let seconds = (self.time)(&[], f64::INFINITY);
        let mut best =
            Standing { settings: Vec::new(), seconds, default_seconds: seconds, trials: 1 };
        let changes: Vec<_> = CHANGES.iter().filter_map(|change| self.allowed(change)).collect();
        let mut untried = changes.len();
        for change in changes.iter().cycle() {
            if !tell(&best) || untried == 0 {
                return;
            }
            untried -= 1;
            let mut settings = best.settings.clone();
            settings.retain(|(key, _)| change.iter().all(|(changed, _)| changed != key));
            settings.extend(change);
            if !change.iter().all(|setting| best.settings.contains(setting)) {
                best.trials += 1;
                if self.challenge(&mut best, settings) {
                    untried = changes.len() - 1;
                }
            }
        }
        tell(&best);
    }

    fn allowed(&self, change: &'static str) -> Option<Vec<Setting>> {
        let settings: Vec<Setting> =
            change.split(' ').filter_map(|one| one.split_once('=')).collect();
        let is_open = |(key, _): &Setting| {
            !self.fixed.iter().any(|fixed| fixed == key)
                && (self.is_sequence || !OF_SEQUENCES.contains(key))
        };
        settings.iter().all(is_open).then_some(settings)
    }

    /// Adopts new settings if their slowest run beats the fastest run of the best settings so far.
    /// The two are run in turn, so that a change in the machine's load favours neither.
    fn challenge(&mut self, best: &mut Standing, settings: Vec<Setting>) -> bool {
        let (mut fastest, mut slowest) = (f64::INFINITY, 0.0);
        for run in 0..=CONFIRMATIONS {
            if run > 0 && best.seconds.is_finite() {
                best.seconds = best.seconds.min((self.time)(&best.settings, best.seconds));
                if best.settings.is_empty() {
                    best.default_seconds = best.seconds;
                }
            }
            let limit = if best.seconds.is_finite() { best.seconds } else { self.patience };
            let seconds = (self.time)(&settings, limit);
            (fastest, slowest) = (fastest.min(seconds), seconds.max(slowest));
            if slowest >= MARGIN * best.seconds {
                return false;
            } else if best.seconds.is_infinite() {
                break;
            }
        }
        (best.settings, best.seconds) = (settings, fastest);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(fixed: &[String], time: &mut dyn FnMut(&[Setting], f64) -> f64) -> Standing {
        let mut last = None;
        let mut search = Search { time, fixed, is_sequence: false, patience: 1.0 };
        search.run(&mut |standing| {
            last = Some(standing.clone());
            true
        });
        last.unwrap()
    }

    #[test]
    fn gains_add_up_even_if_one_needs_a_later_one() {
        let (ilu, w) = (("smoother.kind", "ilu"), ("cycle", "w"));
        let mut time = |set: &[Setting], _| match (set.contains(&w), set.contains(&ilu)) {
            (true, true) => 0.5,
            (true, false) => 0.8,
            (false, with_ilu) => 1.0 + f64::from(u8::from(with_ilu)),
        };
        let best = outcome(&[], &mut time);
        assert_eq!((best.settings, best.seconds, best.default_seconds), (vec![w, ilu], 0.5, 1.0));
        assert_eq!(outcome(&["smoother.kind".into()], &mut time).settings, [w]);
    }

    #[test]
    fn noise_wins_nothing() {
        // A cold first run, then a machine that gets quieter and has a lucky run now and then.
        let mut runs = 0;
        let best = outcome(&[], &mut |_, _| {
            runs += 1;
            (1.0 + 3.0 / f64::from(runs)) * if runs % 7 == 0 { 0.8 } else { 1.0 }
        });
        assert!(best.settings.is_empty() && best.trials > 30, "{best:?}");
    }

    #[test]
    fn whatever_converges_beats_what_does_not() {
        let direct = ("method", "direct");
        let mut time = |set: &[Setting], _| if set.contains(&direct) { 9.0 } else { f64::INFINITY };
        assert_eq!(outcome(&[], &mut time).settings, [direct]);
    }

    #[test]
    fn every_change_is_an_option() {
        for (key, value) in
            CHANGES.iter().flat_map(|c| c.split(' ')).filter_map(|s| s.split_once('='))
        {
            assert_eq!(vcycle::Options::default().set(key, value), Ok(()));
        }
    }
}
