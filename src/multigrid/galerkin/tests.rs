use super::Galerkin;
use crate::exec::simd::on_every_instruction_set;
use crate::sparse::Block;
use crate::sparse::samples::{assert_close, product, random, vector};

#[test]
fn the_product_and_its_refresh_equal_three_plain_products() {
    let dense = [(1, 1), (1, 2), (2, 3), (3, 3), (3, 6), (6, 6), (5, 4)];
    let dense = dense.map(|(height, width)| {
        [Block::Dense { height, width }, Block::Dense { height: width, width: height }]
    });
    let diagonal = [2, 3, 4, 5].map(|size| [Block::Diagonal(size); 2]);
    on_every_instruction_set(|| {
        for (seed, [up, down]) in dense.into_iter().chain(diagonal).enumerate() {
            let (p, r) = (random(700, 90, up, seed), random(90, 700, down, seed + 1));
            let [old, new] = [1.0, -0.5].map(|scale| {
                let mut a = random(700, 700, Block::square(up.height()), seed + 2);
                a.update(&|_, values| {
                    values.iter_mut().for_each(|value| *value = (scale * *value).max(0.0))
                });
                a
            });
            let mut coarse = Galerkin::new(&r, &old, &p).product();
            for a in [old, new.clone()] {
                let x = vector(coarse.rows(), seed);
                let expected = [&p, &a, &r]
                    .iter()
                    .fold(x.clone(), |x, factor| product(&factor.to_matrix(), &x));
                assert_close(&product(&coarse.to_matrix(), &x), &expected, 1e-13);
                Galerkin::new(&r, &new, &p).refresh(&mut coarse);
            }
        }
    });
}
