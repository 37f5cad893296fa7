//! How work is divided among cards and among ranks.

use polymul::internals::execution::share;
use polymul::internals::plan::Layout;

/// When each card stops, and what it has done, if each takes its share whenever it is free.
fn simulate(speeds: &[f64], mut left: usize) -> Vec<(f64, usize)> {
    let (mut cards, mut busy) = (vec![(0.0f64, 0); speeds.len()], Vec::from_iter(0..speeds.len()));
    while left > 0 {
        let free = *busy.iter().min_by(|&&x, &&y| cards[x].0.total_cmp(&cards[y].0)).unwrap();
        let rivals = Vec::from_iter((0..speeds.len()).filter(|&other| other != free).map(|other| speeds[other]));
        let taken = share(left, 1, speeds[free], &rivals);
        busy.retain(|&card| card != free || taken > 0);
        (cards[free], left) = ((cards[free].0 + taken as f64 / speeds[free], cards[free].1 + taken), left - taken);
    }
    cards
}

#[test]
fn cards_finish_together_and_a_slow_one_holds_nothing_up() {
    let speeds = [1.0, 7.0, 2.0];
    for ((time, done), speed) in simulate(&speeds, 1000).into_iter().zip(speeds) {
        assert!(time <= 101.0 && (done as f64 - 100.0 * speed).abs() <= 3.0, "{time} {done}");
    }
    assert_eq!(simulate(&[1.0, 10.0], 5), [(0.0, 0), (0.5, 5)]);
}

#[test]
fn runs_cover_each_term_once_and_places_count_them() {
    let uneven = Layout::of_slices([5, 0, 31, 1].into_iter()).unwrap();
    let wrapped = [1, 3, 10, 30].map(|period| Layout::even(period, 1, 4).repeated(37));
    for layout in wrapped.into_iter().chain([uneven, Layout::even(3, 8, 4)]) {
        let mut all = Vec::new();
        for rank in 0..4 {
            let runs = [0..4, 4..8].into_iter().flat_map(|columns| layout.runs(rank, 8, columns));
            let mut terms = Vec::from_iter(runs.flatten());
            terms.sort_unstable();
            assert!(terms.iter().enumerate().all(|(place, &term)| layout.place(rank, term) == place), "{layout:?}");
            assert!(terms.len() <= layout.most_terms());
            assert!(terms.chunk_by(|x, y| x / 8 == y / 8).count() <= layout.most_rows(8));
            all.extend(terms);
        }
        all.sort_unstable();
        assert_eq!(all, Vec::from_iter(0..layout.len));
    }
}

#[test]
fn counts_past_32_bits_are_kept() {
    let layout = Layout::even((1 << 37) - 1, 1, 3);
    assert_eq!(layout.own(2), 91_625_968_980..(1 << 37) - 1);
    let terms: usize = layout.runs(2, 1 << 27, 0..1 << 27).map(|run| run.len()).sum();
    assert_eq!([terms, layout.most_terms()], [45_812_984_491; 2]);
    assert!(Layout::of_slices([usize::MAX, 1].into_iter()).is_none());
}
