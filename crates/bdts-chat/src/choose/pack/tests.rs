//! The packer's promises, on made-up candidates.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Class, Contents, Features, Offers};
use crate::halt::Halt;

const CLASSES: [Class; 6] =
    [Class::Support, Class::InHand, Class::Words, Class::Told, Class::Trivia, Class::Output];

/// A thing is its number and its cost.
#[derive(Clone, Default)]
struct Sack(Vec<(usize, usize)>);

impl Contents<(usize, usize)> for Sack {
    fn tokens(&self) -> usize {
        self.0.iter().map(|it| it.1).sum()
    }

    fn add(&mut self, thing: &(usize, usize), limit: usize) -> Result<bool, Halt> {
        let fits = self.tokens() + thing.1 <= limit;
        self.0.extend(fits.then_some(*thing));
        Ok(fits)
    }

    fn undo(&mut self) {
        self.0.pop();
    }
}

#[derive(Debug)]
struct Made {
    class: Class,
    cost: usize,
    weight: u8,
    needs: Vec<usize>,
}

/// Needs may point forwards, and form circles.
fn candidates() -> impl Strategy<Value = Vec<Made>> {
    let one = (0..CLASSES.len(), 1..60usize, 0..6u8, prop::collection::vec(0..1000usize, 0..2));
    prop::collection::vec(one, 1..40).prop_map(|all| {
        let count = all.len();
        let made = |(class, cost, weight, needs): (usize, _, _, Vec<usize>)| Made {
            class: CLASSES[class],
            cost,
            weight,
            needs: needs.into_iter().map(|it| it % count).collect(),
        };
        all.into_iter().map(made).collect()
    })
}

/// The numbers of what goes in, and its cost once written, which is `percent` of the sum.
fn filled(all: &[Made], room: usize, percent: usize) -> (Vec<usize>, usize) {
    let mut offers = Offers::new();
    for (at, made) in all.iter().enumerate() {
        let features = Features { weight: made.weight, ..Features::of(made.class, made.cost) };
        offers.offer((at, made.cost), features, made.needs.clone());
    }
    let write =
        |sack: &Sack| Ok((sack.0.iter().map(|it| it.0).collect(), sack.tokens() * percent / 100));
    offers.fill(&Sack::default(), room, write).ok().unwrap()
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(23), failure_persistence: None, ..Config::default() })]

    #[test]
    fn it_fits_however_wrong_the_guesses_and_each_thing_has_what_it_needs(
        all in candidates(), room in 0..900usize, percent in 30..400usize,
    ) {
        let (mut taken, tokens) = filled(&all, room, percent);
        prop_assert!(tokens <= room);
        for &at in &taken {
            prop_assert!(all[at].needs.iter().all(|need| taken.contains(need)));
            let is_needed = taken.iter().any(|&other| all[other].needs.contains(&at));
            prop_assert!(all[at].class != Class::Support || is_needed);
        }
        taken.sort_unstable();
        prop_assert!(taken.is_sorted_by(|a, b| a < b), "something went in twice");
    }

    #[test]
    fn nothing_is_left_out_that_there_was_room_for(all in candidates(), room in 0..3000usize) {
        let (taken, tokens) = filled(&all, room, 100);
        for (at, made) in all.iter().enumerate().filter(|it| it.1.class != Class::Support) {
            let is_free = made.needs.iter().all(|need| taken.contains(need));
            prop_assert!(taken.contains(&at) || !is_free || tokens + made.cost >= room - room / 32);
        }
    }

    #[test]
    fn of_two_alike_the_weightier_goes_in_first(mut all in candidates(), room in 0..900usize) {
        all.iter_mut().for_each(|it| (it.cost, it.needs) = (20, Vec::new()));
        let (taken, _) = filled(&all, room, 100);
        for &light in &taken {
            let is_weightier = |it: &Made| it.class == all[light].class && it.weight > all[light].weight;
            prop_assert!((0..all.len()).all(|at| !is_weightier(&all[at]) || taken.contains(&at)));
        }
    }
}

#[test]
fn a_full_tier_leaves_a_share_to_the_later_ones() {
    let made = |class| (0..50).map(move |_| Made { class, cost: 10, weight: 1, needs: Vec::new() });
    let all: Vec<_> = made(Class::Words).chain(made(Class::Output)).collect();
    let words = filled(&all, 400, 100).0.iter().filter(|&&at| at < 50).count();
    assert!((20..35).contains(&words), "{words}");
}

#[test]
fn what_bears_on_a_query_comes_first() {
    let winner = |relevance: f32| {
        let mut offers = Offers::new();
        for (at, relevance) in [0.0, relevance].into_iter().enumerate() {
            offers.offer(
                (at, 60),
                Features { relevance, ..Features::of(Class::Told, 60) },
                Vec::new(),
            );
        }
        offers.fill(&Sack::default(), 100, |it| Ok((it.0[0].0, it.tokens()))).ok().unwrap().0
    };
    assert_eq!([winner(0.0), winner(0.5)], [0, 1]);
}
