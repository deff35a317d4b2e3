//! GPT-2's checkpoints.

use anyhow::{Result, ensure};
use candle_core::Tensor;
use candle_nn::{Linear, VarBuilder};
use serde::Deserialize;

use super::decoder::{Block, Decoder};
use super::weights::{layer_norm, under};

#[derive(Deserialize)]
pub(super) struct Config {
    vocab_size: usize,
    n_positions: usize,
    n_embd: usize,
    n_layer: usize,
    n_head: usize,
    layer_norm_epsilon: f64,
    activation_function: String,
}

pub(super) fn load(config: &Config, weights: VarBuilder<'_>) -> Result<Decoder> {
    ensure!(
        config.activation_function == "gelu_new",
        "the activation {:?} isn't supported",
        config.activation_function
    );
    let (weights, width) = (under(weights, "transformer", "wte.weight"), config.n_embd);
    let norm = |weights| layer_norm(weights, width, config.layer_norm_epsilon);
    // Its matrices are stored as (in, out).
    let linear = |weights: VarBuilder<'_>, inputs: usize, outputs: usize| {
        anyhow::Ok(Linear::new(
            weights.get((inputs, outputs), "weight")?.t()?,
            Some(weights.get(outputs, "bias")?),
        ))
    };
    let block = |layer| {
        let weights = weights.pp("h").pp(layer);
        Ok(Block {
            attention_norm: norm(weights.pp("ln_1"))?,
            attention_in: linear(weights.pp("attn.c_attn"), width, 3 * width)?,
            attention_out: linear(weights.pp("attn.c_proj"), width, width)?,
            mlp_norm: norm(weights.pp("ln_2"))?,
            mlp_in: linear(weights.pp("mlp.c_fc"), width, 4 * width)?,
            mlp_out: linear(weights.pp("mlp.c_proj"), 4 * width, width)?,
        })
    };
    Ok(Decoder {
        tokens: weights.get((config.vocab_size, width), "wte.weight")?,
        positions: weights.get((config.n_positions, width), "wpe.weight")?,
        blocks: (0..config.n_layer).map(block).collect::<Result<_>>()?,
        norm: norm(weights.pp("ln_f"))?,
        heads: config.n_head,
        activation: Tensor::gelu,
    })
}
