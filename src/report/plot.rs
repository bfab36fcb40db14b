//! The plot of a bound against one parameter, as SVG. Both axes are in tenths of a binary logarithm.

use super::escape::xml;
use super::power::{Round, tenths, written};
use super::security::{Estimate, HIGHEST};
use crate::model::Rational;
use num_bigint::BigInt;
use num_traits::{One, Signed};

const WIDTH: i64 = 640;
const LEFT: i64 = 70;
const RIGHT: i64 = WIDTH - 30;
const TOP: i64 = 40;
const BOTTOM: i64 = 320;
/// A palette that the colour-blind can tell apart; further terms are not drawn.
const COLOURS: [&str; 5] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"];
const TOTAL: &str = r#"stroke="black" stroke-width="2""#;
const TARGET: &str = r##"stroke="#d55e00" stroke-dasharray="2 3""##;

type Point = (i64, i64);

/// A range that starts and ends on a tick, and the step between ticks.
struct Axis {
    low: i64,
    high: i64,
    step: i64,
}

impl Axis {
    fn covering(values: impl Iterator<Item = i64>) -> Axis {
        let (low, high) = values.fold((0, 0), |(low, high), value| (value.min(low), value.max(high)));
        let step = 10 * ((high - low) as u64 / 80 + 1).next_power_of_two() as i64;
        let low = low.div_euclid(step) * step;
        Axis { low, high: (-(-high).div_euclid(step) * step).max(low + step), step }
    }

    /// In tenths of a pixel.
    fn place(&self, value: i64, from: i64, to: i64) -> i64 {
        10 * from + 10 * (to - from) * (value - self.low) / (self.high - self.low)
    }

    fn ticks(&self) -> impl Iterator<Item = i64> {
        (self.low..=self.high).step_by(self.step as usize)
    }
}

/// An advantage is never above 1, so nothing is drawn higher.
fn height(value: &Rational) -> Option<i64> {
    tenths(value, Round::Up).filter(|_| value.is_positive()).map(|log| log.min(0))
}

/// The terms at each power of two, from 1 until the bound says nothing more.
fn samples(estimate: &Estimate, own: i64) -> Vec<(i64, Vec<Rational>)> {
    let mut samples: Vec<(i64, Vec<Rational>)> = Vec::new();
    for k in 0..=i64::from(HIGHEST) {
        let Ok(terms) = estimate.varied(&(BigInt::one() << k)) else { if 10 * k > own { break } else { continue } };
        let flat = k > 64 && samples.last().is_some_and(|(_, last)| *last == terms);
        let spent = terms.iter().sum::<Rational>() >= Rational::one();
        samples.push((10 * k, terms));
        if 10 * k >= own && (flat || spent) {
            break;
        }
    }
    samples
}

fn text(x: i64, y: i64, anchor: &str, content: &str) -> String {
    format!("<text x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\">{content}</text>\n")
}

fn tick(value: i64) -> String {
    format!("2<tspan dy=\"-5\" font-size=\"10\">{}</tspan>", value / 10)
}

fn label(content: &str) -> String {
    let cut: String = content.chars().take(75).collect();
    xml(&if cut == content { cut } else { cut + "..." })
}

/// `None` if there is no parameter to vary, or nothing above 0 to draw.
pub fn svg(estimate: &Estimate, marker: &str) -> Option<String> {
    let vary = estimate.vary?;
    let own = tenths(estimate.values.get(&vary)?, Round::Up);
    let samples = samples(estimate, own.unwrap_or(0));
    let curve = |value: &dyn Fn(&[Rational]) -> Option<Rational>| -> Vec<Point> {
        samples.iter().filter_map(|(x, terms)| Some((*x, height(&value(terms)?)?))).collect()
    };
    let total = Some(curve(&|terms| Some(terms.iter().sum()))).filter(|points| points.len() > 1)?;
    let target = estimate.target.as_ref().and_then(height);
    let here = own.zip(estimate.at(&estimate.values).ok().and_then(|terms| height(&terms.iter().sum())));
    let across = Axis::covering(total.iter().chain(&here).map(|point| point.0));
    let up = Axis::covering(total.iter().chain(&here).map(|point| point.1).chain(target).map(|y| y - 10).chain([0]));

    let mut series = vec![("the bound".to_owned(), TOTAL.to_owned(), total)];
    for ((at, term), colour) in estimate.terms.iter().enumerate().zip(COLOURS).filter(|_| estimate.terms.len() > 1) {
        let points = curve(&|terms| terms.get(at).cloned()).into_iter().filter(|point| point.1 >= up.low).collect();
        series.push((
            estimate.file.show(*term),
            format!("stroke=\"{colour}\" stroke-width=\"2\" stroke-dasharray=\"6 4\""),
            points,
        ));
    }
    series.extend(
        target.map(|y| (format!("the target, {}", written(y)), TARGET.into(), vec![(across.low, y), (across.high, y)])),
    );
    series.retain(|(.., points)| points.len() > 1);

    let pixel = |(x, y): Point| (across.place(x, LEFT, RIGHT), up.place(y, BOTTOM, TOP));
    let decimal = |tenths: i64| format!("{}.{}", tenths / 10, tenths % 10);
    let line = |style: &str, points: &[Point]| {
        let points: Vec<String> =
            points.iter().map(|p| pixel(*p)).map(|(x, y)| decimal(x) + "," + &decimal(y)).collect();
        format!("<polyline fill=\"none\" {style} points=\"{}\"/>\n", points.join(" "))
    };
    let dot = |x: i64, y: i64| format!("<circle cx=\"{}\" cy=\"{}\" r=\"4\"/>\n", decimal(x), decimal(y));
    let title = label(&format!("{}: {}", estimate.claim.name, estimate.scenario.name.text));
    let mut body = format!("<title>{title}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n");
    body += &text(LEFT, TOP - 16, "start", &format!("<tspan font-weight=\"bold\">{title}</tspan>"));
    for x in across.ticks() {
        body += &line("stroke=\"#ddd\"", &[(x, up.low), (x, up.high)]);
        body += &text(pixel((x, 0)).0 / 10, BOTTOM + 22, "middle", &tick(x));
    }
    for y in up.ticks() {
        body += &line("stroke=\"#ddd\"", &[(across.low, y), (across.high, y)]);
        body += &text(LEFT - 8, pixel((0, y)).1 / 10 + 4, "end", &tick(y));
    }
    body += &text((LEFT + RIGHT) / 2, BOTTOM + 42, "middle", &label(&vary.to_string()));
    let mut row = BOTTOM + 44;
    for (name, style, points) in &series {
        row += 18;
        body += &line(style, points);
        body += &format!("<path {style} d=\"M{LEFT} {}h28\"/>\n", row - 4);
        body += &text(LEFT + 36, row, "start", &label(name));
    }
    if let Some((x, y)) = here.map(pixel) {
        row += 18;
        body += &(dot(x, y) + &dot(10 * (LEFT + 14), 10 * (row - 4)) + &text(LEFT + 36, row, "start", "this scenario"));
    }
    let height = row + 14;
    Some(format!(
        "{marker}\n<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
         viewBox=\"0 0 {WIDTH} {height}\" font-family=\"sans-serif\" font-size=\"13\">\n{body}</svg>\n"
    ))
}
