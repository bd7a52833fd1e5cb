//! The keys that choose an algorithm: `scheme`, `[parameters]`, and whether the method and the wire suit them.
//!
//! Nothing here knows any scheme. What one can be combined with follows from its declaration.

use dissent_model::algorithm::Spec as Declaration;
use dissent_model::{MAX_DIMENSION, Method, Quantized, Scheme, Wire, registry};

use super::spec::Spec;
use crate::error::{KeyError, require};
use crate::keys::{fill_parameters, unregistered};

/// The declaration of a scheme that `key` names.
pub(super) fn declaration(scheme: Scheme, key: &str) -> Result<Declaration, KeyError> {
    scheme.spec().ok_or_else(|| {
        let all = registry::algorithms();
        unregistered(key, scheme.name(), &all.iter().map(Declaration::name).collect::<Vec<_>>())
    })
}

pub(super) fn check(spec: &mut Spec, warnings: &mut Vec<String>) -> Result<(), KeyError> {
    let declared = declaration(spec.scheme, "scheme")?;
    check_parameters(spec, &declared, warnings)?;
    check_wire(spec.wire, &declared, warnings)?;
    check_method(spec, &declared, warnings)
}

/// A parameter of another scheme only warns, so that one file can be run under several.
fn check_parameters(spec: &mut Spec, declared: &Declaration, warnings: &mut Vec<String>) -> Result<(), KeyError> {
    let takes = |scheme: &Declaration, name: &str| scheme.parameters().iter().any(|known| known.name() == name);
    let all = registry::algorithms();
    spec.parameters.retain(|name, _| {
        let owner = all.iter().find(|other| takes(other, name)).filter(|_| !takes(declared, name));
        if let Some(owner) = owner {
            warnings.push(format!(
                "`parameters.{name}` is ignored by `{}`: it is for `{}`",
                declared.name(),
                owner.name()
            ));
        }
        owner.is_none()
    });
    fill_parameters(&mut spec.parameters, "parameters", declared.name(), declared.parameters())
}

fn unsuited(declared: &Declaration, why: &str) -> String {
    format!("does not apply to `{}`, which {why}; remove it, or choose another scheme", declared.name())
}

fn check_wire(wire: Wire, declared: &Declaration, warnings: &mut Vec<String>) -> Result<(), KeyError> {
    let Wire { sketch, quantize, .. } = wire;
    require(sketch <= MAX_DIMENSION, "wire.sketch", format_args!("must be at most {MAX_DIMENSION}"))?;
    require(
        quantize == 0 || Quantized::BITS.contains(&quantize),
        "wire.quantize",
        "must be from 2 to 16 bits, or 0 to turn it off",
    )?;
    let chooses = declared.has_probes() || declared.has_oracle();
    require(sketch == 0 || chooses, "wire.sketch", unsuited(declared, "chooses no partner by probes"))?;
    require(
        quantize == 0 || declared.has_partners(),
        "wire.quantize",
        unsuited(declared, "declares no offer or exchange"),
    )?;
    if quantize == 2 {
        warnings.push(
            "with 2 bits a value, the quantizer's noise outgrows what it sends unless the dimension is small; try 4"
                .to_owned(),
        );
    }
    if quantize > 0 && sketch == 0 && declared.has_probes() {
        warnings.push(format!(
            "`wire.quantize` alone saves little under `{}`, which probes with whole estimates; add `wire.sketch`",
            declared.name()
        ));
    }
    Ok(())
}

fn check_method(spec: &Spec, declared: &Declaration, warnings: &mut Vec<String>) -> Result<(), KeyError> {
    if spec.method != Method::Tracking {
        return Ok(());
    }
    let refusal = |why| format!("is `tracking`, which {}", unsuited(declared, why));
    require(!declared.has_own_step(), "method", refusal("takes its own steps"))?;
    require(declared.has_partners(), "method", refusal("declares no offer or exchange"))?;
    if let Some(cause) = spec.problem.nonsmooth_reason() {
        let reason = "At a kink the gradient jumps, so the trackers would never settle";
        return Err(KeyError::new(
            "method",
            format_args!("is `tracking`, which needs a smooth objective, but {cause}. {reason}; use `subgradient`"),
        ));
    }
    if spec.step.power != 0.0 {
        warnings.push(
            "tracking converges linearly only with a constant step; set `step.power = 0` and a small `step.scale`"
                .to_owned(),
        );
    }
    Ok(())
}
