//! The value of a `decimal` field: an exact number with a fixed count of digits after its point.

use std::fmt;

use serde_json::Value;

use super::Fault;

/// Only numbers of the same scale are compared or added.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fixed {
    /// The number without its point.
    units: i128,
    scale: u32,
}

impl Fixed {
    /// The most digits before the point. With [`Self::MAX_SCALE`], all fit in an `i128`.
    pub const WHOLE_DIGITS: u32 = 20;
    pub const MAX_SCALE: u32 = 18;

    pub fn zero(scale: u32) -> Self {
        Self { units: 0, scale: scale.min(Self::MAX_SCALE) }
    }

    /// Reads a JSON number, or text that spells one.
    pub fn from_json(value: &Value, scale: u32) -> Result<Self, Fault> {
        match value {
            Value::Number(number) => Self::parse(number.as_str(), scale),
            Value::String(text) => Self::parse(text, scale),
            _ => Err(not_a_number()),
        }
    }

    /// Reads a number such as `-12.5` or `1e3`. One that would have to be rounded is refused.
    pub fn parse(text: &str, scale: u32) -> Result<Self, Fault> {
        let zero = Self::zero(scale);
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = format!("{whole}{fraction}");
        let exponent: i32 = exponent.parse().map_err(|_| not_a_number())?;
        if all.is_empty() || !all.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(not_a_number());
        }
        let digits = all.trim_end_matches('0');
        if digits.is_empty() {
            return Ok(zero);
        }
        let length = |text: &str| i64::try_from(text.len()).map_err(|_| too_large());
        let zeros = length(&all)? - length(digits)? - length(fraction)?;
        let shift = zeros + i64::from(exponent) + i64::from(zero.scale);
        let shift = u32::try_from(shift).map_err(|_| too_precise(zero.scale))?;
        let size = digits.parse::<i128>().ok().zip(10_i128.checked_pow(shift));
        let size = size.and_then(|(digits, factor)| digits.checked_mul(factor));
        zero.with_units(size.map(|size| if text.starts_with('-') { -size } else { size }))
    }

    pub fn plus(self, other: Self) -> Result<Self, Fault> {
        self.with_units(self.units.checked_add(other.units))
    }

    pub fn minus(self, other: Self) -> Result<Self, Fault> {
        self.with_units(self.units.checked_sub(other.units))
    }

    fn with_units(self, units: Option<i128>) -> Result<Self, Fault> {
        let limit = 10_u128.pow(Self::WHOLE_DIGITS + self.scale);
        let units = units.filter(|units| units.unsigned_abs() < limit).ok_or_else(too_large)?;
        Ok(Self { units, ..self })
    }
}

impl fmt::Display for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, one) = (self.units.unsigned_abs(), 10_u128.pow(self.scale));
        write!(f, "{}{}", if self.units < 0 { "-" } else { "" }, size / one)?;
        match self.scale as usize {
            0 => Ok(()),
            width => write!(f, ".{:0width$}", size % one),
        }
    }
}

impl From<Fixed> for Value {
    fn from(number: Fixed) -> Self {
        number.to_string().parse().map_or(Self::Null, Self::Number)
    }
}

fn not_a_number() -> Fault {
    Fault::new("validation_invalid_type", "Use a number such as 12.5.")
}

fn too_precise(scale: u32) -> Fault {
    let message = format!("Use at most {scale} digits after the decimal point.");
    Fault::new("validation_scale_constraint", message).with("scale", scale)
}

fn too_large() -> Fault {
    let message = format!("Use at most {} digits before the decimal point.", Fixed::WHOLE_DIGITS);
    Fault::new("validation_precision_constraint", message).with("digits", Fixed::WHOLE_DIGITS)
}
