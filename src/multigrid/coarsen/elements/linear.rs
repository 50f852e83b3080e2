//! The prolongation from linear elements to quadratic or cubic ones.
//!
//! A Lagrange element of degree p has a node at the mean of any p of its vertices, which need not
//! differ. Each such *site* goes to one of the nodes that all its vertices cover: to the one that lies
//! on the most elements, and among equals to the one that fits best. A node that gets no site stays on
//! the coarse level as it is, which costs little and is never wrong.
//!
//! All that bears on a node's site lies among its neighbours. So a rank finds the sites of its own nodes from the
//! whole rows of their ghosts.

use super::corners::{Corners, Cover, MOST_CORNERS};
use super::nodes::Nodes;
use super::points::{Points, distance};
use crate::comm::Ranks;
use crate::exec::memory::{self, CollectVec, Grow};
use crate::multigrid::coarsen::Transfers;
use crate::sparse::distributed::WideOverlap;
use crate::sparse::rows::Rows;
use crate::sparse::{Block, BlockMatrix, spread};
use crate::tuning::elements::{
    CUBIC_EDGE_SHARE, LARGEST_MISFIT, MOST_KEPT_NODES, NEAR_END_COUPLING, QUADRATIC_EDGE_SHARE,
    SAMPLED_VERTICES, VERTEX_ROUNDS,
};

#[derive(Clone, Copy, PartialEq)]
enum Degree {
    Quadratic,
    Cubic,
}

/// How often each of a node's corners counts in the mean that gives its place.
type Counts = [u8; MOST_CORNERS];

/// A node's claim to a site.
#[derive(Clone, Copy)]
struct Claim {
    /// The site's vertices, apart from the one that was found last. A quadratic site repeats its one.
    site: [u32; 2],
    node: u32,
    reach: u32,
    counts: Counts,
    /// How badly the node fits the site, for comparison with its other sites.
    misfit: f32,
    /// The same for comparison with the site's other nodes.
    rank: f64,
}

/// The claims around one vertex.
struct Claims {
    claims: Vec<Claim>,
    /// Scratch space, which is zero between uses: for each other vertex, the longest row of a node
    /// that both cover.
    longest: Vec<u32>,
}

impl Claims {
    /// The claims to each site.
    fn by_site(&self) -> impl Iterator<Item = &[Claim]> {
        self.claims.chunk_by(|a, b| a.site == b.site)
    }
}

/// The sites that a node has got.
#[derive(Clone, Copy)]
struct Place {
    counts: Counts,
    misfit: f32,
}

impl Place {
    const UNKNOWN: Self = Self { counts: [0; MOST_CORNERS], misfit: f32::INFINITY };

    fn is_known(&self) -> bool {
        self.counts != Self::UNKNOWN.counts
    }

    fn holds(&self, claim: &Claim) -> bool {
        self.counts.iter().zip(claim.counts).all(|(&own, claimed)| claimed == 0 || own == claimed)
    }

    /// Whether it can take a site without giving one up. The middle of a quadrilateral or a hexahedron is
    /// that of each of its diagonals, so it has room for sites that share no vertex.
    fn has_room_for(&self, claim: &Claim, degree: Degree) -> bool {
        let is_apart = self.counts.iter().zip(claim.counts).all(|(&a, b)| a == 0 || b == 0);
        !self.is_known() || degree == Degree::Quadratic && is_apart
    }

    /// Takes a site if it has room for that, or if that fits best so far.
    fn take(&mut self, claim: &Claim, degree: Degree) {
        if self.has_room_for(claim, degree) {
            self.counts = std::array::from_fn(|k| self.counts[k] + claim.counts[k]);
        } else if claim.misfit < self.misfit {
            self.counts = claim.counts;
        }
        self.misfit = self.misfit.min(claim.misfit);
    }
}

struct Mesh<'a> {
    nodes: Nodes<'a>,
    points: Option<&'a Points>,
    cover: Cover,
}

impl Mesh<'_> {
    /// A node's claim to the site between the corners at some `places`, the last corner first.
    fn claim(&self, node: u32, places: &[usize]) -> Claim {
        let Corners { vertices, couplings, .. } = &self.cover.corners[node as usize];
        let mut counts = [0; MOST_CORNERS];
        places.iter().for_each(|&place| counts[place] += 1);
        let (misfit, scale) = match self.points {
            Some(Points(points)) => {
                let corner = |&place: &usize| points[vertices[place] as usize];
                let along = |axis: usize| places.iter().map(|at| corner(at)[axis]).sum::<f64>();
                let site = std::array::from_fn(|axis| along(axis) / places.len() as f64);
                let radius = places.iter().map(|at| distance(corner(at), site)).fold(0.0, f64::max);
                ((distance(points[node as usize], site) / radius) as f32, 1.0)
            }
            None => {
                // A vertex attracts the node next to it on an edge, and repels those of a cubic
                // element that lie one step further.
                let sign = |place: usize| match usize::from(counts[place]) + 1 == places.len() {
                    true => 1.0 / f32::from(counts[place]),
                    false => -1.0,
                };
                let misfit: f32 = places.iter().map(|&place| sign(place) * couplings[place]).sum();
                let is_reversed = matches!(*places, [a, b, near] if (near == a || near == b)
                    && self.has_reversed_signs(node, [vertices[a], vertices[b]]));
                // The middle of a face is attracted by all its corners, and that of an edge by two.
                let others = (0..MOST_CORNERS).filter(|&at| places.len() == 2 && counts[at] == 0);
                let of_others: f32 = others.map(|at| couplings[at]).sum();
                let misfit = if is_reversed { -misfit } else { misfit - of_others };
                (misfit, self.nodes.diagonals[node as usize].abs().sqrt())
            }
        };
        Claim {
            site: [vertices[places[1]], vertices[places[places.len() - 1]]],
            node,
            reach: self.nodes.reach(node as usize) as u32,
            counts,
            misfit,
            rank: f64::from(misfit) * scale,
        }
    }

    /// Whether a node lies on an edge of cubic triangles whose opposite angles exceed two right ones.
    /// The couplings along it then change their signs, that between its two `ends` among them.
    fn has_reversed_signs(&self, node: u32, ends: [u32; 2]) -> bool {
        /// Two cubic triangles have so many nodes, and one cubic tetrahedron has more.
        const TWO_TRIANGLES: usize = 16;
        let row = self.nodes.matrix.pattern().row(ends[0] as usize);
        self.nodes.reach(node as usize) <= TWO_TRIANGLES
            && row
                .binary_search(&ends[1])
                .is_ok_and(|k| self.nodes.coupling(ends[0] as usize, k) > 0.0)
    }

    /// Lists the claims to the sites of which the k-th vertex was found last. Those to one site stand
    /// together, the best first. An edge is claimed only by the nodes that lie on the most elements.
    fn list_claims(&self, k: usize, degree: Degree, Claims { claims, longest }: &mut Claims) {
        let edges = self.cover.covered_by(k).iter().flat_map(|&(node, last)| {
            let (last, reach) = (usize::from(last), self.nodes.reach(node as usize) as u32);
            let ends = self.cover.corners[node as usize].vertices[..last].iter().enumerate();
            ends.map(move |(first, &end)| (node, [last, first], end as usize, reach))
        });
        edges.clone().for_each(|(.., end, reach)| longest[end] = longest[end].max(reach));
        claims.clear();
        for (node, [last, first], end, reach) in edges.clone() {
            if degree == Degree::Cubic {
                claims
                    .extend((first + 1..last).map(|third| self.claim(node, &[last, first, third])));
            }
            match degree {
                _ if reach < longest[end] => {}
                Degree::Quadratic => claims.push(self.claim(node, &[last, first])),
                Degree::Cubic => {
                    claims.extend([first, last].map(|near| self.claim(node, &[last, first, near])));
                }
            }
        }
        edges.for_each(|(.., end, _)| longest[end] = 0);
        claims.sort_unstable_by(|a, b| {
            (a.site, b.reach).cmp(&(b.site, a.reach)).then_with(|| a.rank.total_cmp(&b.rank))
        });
    }

    /// The degree of the elements, by the number of nodes between two vertices. It is collective.
    fn degree(&self, ranks: &Ranks, claims: &mut Claims) -> Option<Degree> {
        let (mut edges, mut with_nodes) = (0.0, [0.0; 2]);
        for k in spread(self.cover.vertices.len(), SAMPLED_VERTICES) {
            self.list_claims(k, Degree::Quadratic, claims);
            for rivals in claims.by_site() {
                edges += 1.0;
                if let Some(count) = with_nodes.get_mut(rivals.len() - 1) {
                    *count += 1.0;
                }
            }
        }
        let ([edges], with_nodes) = (ranks.summed([edges]), ranks.summed(with_nodes));
        if with_nodes[0] > QUADRATIC_EDGE_SHARE * edges {
            Some(Degree::Quadratic)
        } else {
            (with_nodes[1] > CUBIC_EDGE_SHARE * edges).then_some(Degree::Cubic)
        }
    }

    /// Gives out the sites of the vertices from the `first` on. A site whose best node fits another better
    /// then goes to the best that has room.
    fn give_sites(&self, first: usize, degree: Degree, claims: &mut Claims, places: &mut [Place]) {
        let fits = |claim: &&Claim| self.points.is_none() || claim.misfit <= LARGEST_MISFIT;
        let mut contested = Vec::new();
        for k in first..self.cover.vertices.len() {
            self.list_claims(k, degree, claims);
            for rivals in claims.by_site() {
                let equals = rivals.iter().take_while(|claim| claim.reach == rivals[0].reach);
                if let Some(best) = rivals.first().filter(fits) {
                    places[best.node as usize].take(best, degree);
                }
                if self.points.is_none() && equals.clone().nth(1).is_some() {
                    contested.add_all(equals.map(|&claim| (k, claim)));
                }
            }
        }
        for rivals in contested.chunk_by(|a, b| (a.0, a.1.site) == (b.0, b.1.site)) {
            let mut rivals = rivals.iter().map(|(_, claim)| claim);
            if !rivals.clone().any(|claim| places[claim.node as usize].holds(claim))
                && let Some(next) =
                    rivals.find(|it| places[it.node as usize].has_room_for(it, degree))
            {
                places[next.node as usize].take(next, degree);
            }
        }
    }

    /// The weights of the corners of a node that has got no site because some of its vertices are
    /// fixed. The signs of its couplings tell its own vertices from the others.
    fn weights_at_boundary(&self, node: usize, degree: Degree) -> [f64; MOST_CORNERS] {
        let couplings = self.cover.corners[node].couplings;
        let attracting = couplings.iter().filter(|&&coupling| coupling < 0.0).count() as f64;
        couplings.map(|coupling| match degree {
            Degree::Quadratic if coupling < 0.0 => 0.5 / attracting,
            Degree::Cubic if coupling < -NEAR_END_COUPLING => 2.0 / 3.0,
            Degree::Cubic if coupling > 0.0 => 1.0 / 3.0,
            Degree::Quadratic | Degree::Cubic => 0.0,
        })
    }

    /// The rows of the prolongation for the nodes that have `places`. It comes from so many `coarse` nodes,
    /// among which those that are kept have rising `numbers`.
    fn interpolate(
        &self,
        (numbers, coarse): (&[u32], usize),
        places: &[Place],
        degree: Degree,
    ) -> BlockMatrix {
        let (count, size, free) =
            (places.len(), self.nodes.matrix.block().height(), &self.nodes.free);
        let (pattern, values) = Rows::build([count, coarse], 3 * count, size, &|range, rows| {
            let mut terms = Vec::new();
            for node in range {
                terms.clear();
                let counts = places[node].counts.map(f64::from);
                if numbers[node] != u32::MAX {
                    terms.push((node as u32, 1.0));
                } else {
                    let total: f64 = counts.iter().sum();
                    let weights = match places[node].is_known() {
                        true => counts.map(|count| count / total),
                        false => self.weights_at_boundary(node, degree),
                    };
                    let all = self.cover.corners[node].vertices.into_iter().zip(weights);
                    terms.extend(all.filter(|term| term.1 != 0.0));
                    terms.sort_unstable_by_key(|term| term.0);
                }
                for &(vertex, weight) in &terms {
                    // A fixed field of a kept node keeps its own equation, and takes part in no other.
                    let fields = match vertex as usize == node {
                        true => u64::MAX,
                        false => free[node] & free[vertex as usize],
                    };
                    rows.indices.add(numbers[vertex as usize]);
                    rows.values
                        .add_all((0..size).map(|f| weight * f64::from((fields >> f & 1) as u8)));
                }
                rows.end_row();
            }
        });
        BlockMatrix::new(
            pattern,
            if size == 1 { Block::square(1) } else { Block::Diagonal(size) },
            values,
        )
    }
}

/// Returns the transfers, and the node that each own coarse node is. It returns `None` unless the
/// matrix has the pattern of quadratic or cubic elements. It is collective.
pub(super) fn transfers(
    overlap: &WideOverlap,
    points: Option<&Points>,
) -> Option<(Transfers, Vec<u32>)> {
    let WideOverlap { matrix, halo, near } = overlap;
    let (count, owned) = (matrix.nodes(), halo.owned());
    let mut mesh = Mesh { nodes: Nodes::new(matrix), points, cover: Cover::new(count) };
    let mut open = memory::collect(
        (0..count).map(|i| mesh.nodes.free[i] != 0 && overlap.near_number(i).is_some()),
    );
    let mut left: Vec<u32> = (0..count as u32).filter(|&i| open[i as usize]).collect_vec();
    let (mut places, mut degree) = (memory::filled(Place::UNKNOWN, count), None);
    let mut claims = Claims { claims: Vec::new(), longest: memory::zeros(count) };
    // At a boundary one vertex may cover another. That one is left over, and found in the next round.
    for _ in 0..VERTEX_ROUNDS {
        let first = mesh.cover.vertices.len();
        mesh.cover.extend((&mesh.nodes, halo), &left, &open);
        degree = degree.or_else(|| mesh.degree(&halo.ranks, &mut claims));
        mesh.give_sites(first, degree?, &mut claims, &mut places);
        for (node, open) in open.iter_mut().enumerate() {
            *open &= !mesh.cover.is_vertex[node] && !places[node].is_known();
        }
        left.retain(|&i| open[i as usize] && !mesh.nodes.borders_fixed_nodes(i as usize));
        if left.is_empty() {
            break;
        }
    }
    // A ghost that this rank takes for a vertex is kept, even if its owner would not.
    let mut is_kept = memory::collect(mesh.cover.is_vertex.iter().map(|_| 0u8));
    let own = mesh.cover.vertices.iter().chain(&left).filter(|&&node| (node as usize) < owned);
    let corners = mesh.cover.corners[..owned].iter().flat_map(|it| &it.vertices[..it.count()]);
    own.chain(corners).for_each(|&node| is_kept[node as usize] = 1);
    halo.combine(&mut is_kept, u8::max);
    let kept = (0..owned as u32).filter(|&node| is_kept[node as usize] > 0).collect_vec();
    let [all_kept] = halo.ranks.summed([kept.len() as f64]);
    let degree = degree.filter(|_| all_kept <= MOST_KEPT_NODES * halo.partition.total() as f64)?;

    let mut numbers = memory::filled(u32::MAX, count);
    kept.iter().zip(0..).for_each(|(&node, number)| numbers[node as usize] = number);
    let (coarse, of_ghosts) =
        near.renumbered(kept.len(), |node| Some(numbers[node]).filter(|&it| it != u32::MAX));
    for (node, number) in numbers.iter_mut().enumerate().skip(owned) {
        let near = overlap.near_number(node).and_then(|near| of_ghosts[near as usize - owned]);
        *number = near.unwrap_or(u32::MAX);
    }
    let prolongation = mesh.interpolate((&numbers, coarse.known()), &places[..owned], degree);
    Some((Transfers { halo: coarse, ..Transfers::whole(prolongation, None) }, kept))
}
