use super::*;

/// Every set of instructions that this processor has.
fn all_instructions() -> Vec<Instructions> {
    let sets = [
        Set::Baseline,
        #[cfg(target_arch = "x86_64")]
        Set::Avx2,
        #[cfg(target_arch = "x86_64")]
        Set::Avx512,
    ];
    sets.into_iter().filter(|&set| set <= Instructions::widest().0).map(Instructions).collect()
}

/// Small whole numbers, whose sums and products round nothing.
fn whole<R: Tiled>(len: usize, seed: usize) -> Vec<R> {
    (0..len).map(|i| R::round_from((i * i % seed) as f64 - 3.0)).collect()
}

fn check_products<R: Tiled>(instructions: Instructions) {
    let (line, depth) = (line::<R>(), 13);
    for (lines, columns) in (0..8).flat_map(|lines| (1..=8).map(move |columns| (lines, columns))) {
        let (stride, is_new) = (lines * line + 3, (lines + columns) % 2 == 0);
        let (left, right) = (whole::<R>(lines * line * depth, 7), whole::<R>(8 * depth, 11));
        let [mut found, mut expected] = [(); 2].map(|()| whole::<R>(8 * stride, 13));
        let target = Strip { values: &mut found, stride, columns, lines, is_new };
        subtract_product(instructions, target, [&left, &right], depth);
        for (i, j) in (0..lines * line).flat_map(|i| (0..columns).map(move |j| (i, j))) {
            let entry = &mut expected[j * stride + i];
            *entry = if is_new { R::ZERO } else { *entry };
            for k in 0..depth {
                *entry -= left[(i / line * depth + k) * line + i % line] * right[8 * k + j];
            }
        }
        assert_eq!(found, expected, "{instructions:?}, {lines} lines, {columns} columns");
    }
}

#[test]
fn the_product_is_that_of_plain_loops() {
    for instructions in all_instructions() {
        check_products::<f32>(instructions);
        check_products::<f64>(instructions);
    }
}

fn check_scatter<R: Tiled>(instructions: Instructions) {
    let places = Vec::from_iter((0..200).filter(|i| i * i % 7 < 3 && !(60..100).contains(i)));
    let (source, mut scatter) = (whole::<R>(places.len(), 11), Scatter::default());
    scatter.set(instructions, places.iter().copied());
    for (first, &place) in places.iter().enumerate() {
        let (start, top) = (place as usize, place as usize / line::<R>() * line::<R>());
        let [mut found, mut expected] = [(); 2].map(|()| whole::<R>(208, 13));
        scatter.add(&source, first, &mut found[top..], top);
        places.iter().zip(&source).skip(first).for_each(|(&i, &x)| expected[i as usize] += x);
        assert_eq!((&found[..top], &found[start..]), (&expected[..top], &expected[start..]));
    }
}

#[test]
fn scattered_numbers_reach_their_places() {
    for instructions in all_instructions() {
        check_scatter::<f32>(instructions);
        check_scatter::<f64>(instructions);
    }
}

#[test]
#[should_panic(expected = "the places rise")]
fn places_that_fall_are_refused() {
    Scatter::<f64>::default().set(Instructions::widest(), [9, 2].into_iter());
}
