//! OPT's checkpoints.

use anyhow::{Result, ensure};
use candle_core::Tensor;
use candle_nn::{Linear, VarBuilder, linear};
use serde::Deserialize;

use super::decoder::{Block, Decoder};
use super::weights::{layer_norm, under};

/// The first rows of the position table were for padding, and are never used.
const POSITION_OFFSET: usize = 2;
const EPSILON: f64 = 1e-5;

#[derive(Deserialize)]
pub(super) struct Config {
    vocab_size: usize,
    max_position_embeddings: usize,
    hidden_size: usize,
    ffn_dim: usize,
    num_hidden_layers: usize,
    num_attention_heads: usize,
    do_layer_norm_before: bool,
    activation_function: String,
}

pub(super) fn load(config: &Config, weights: VarBuilder<'_>) -> Result<Decoder> {
    ensure!(
        config.do_layer_norm_before && config.activation_function == "relu",
        "only OPT with ReLU and norms before each sublayer is supported"
    );
    let (weights, width) =
        (under(weights, "model", "decoder.embed_tokens.weight").pp("decoder"), config.hidden_size);
    let norm = |weights| layer_norm(weights, width, EPSILON);
    let block = |layer| {
        let weights = weights.pp("layers").pp(layer);
        let stacked = |name: &str, shape: &[usize]| {
            let parts = ["q_proj", "k_proj", "v_proj"]
                .map(|part| weights.pp("self_attn").pp(part).get(shape, name));
            Tensor::cat(&parts.into_iter().collect::<Result<Vec<_>, _>>()?, 0)
        };
        Ok(Block {
            attention_norm: norm(weights.pp("self_attn_layer_norm"))?,
            attention_in: Linear::new(
                stacked("weight", &[width, width])?,
                Some(stacked("bias", &[width])?),
            ),
            attention_out: linear(width, width, weights.pp("self_attn.out_proj"))?,
            mlp_norm: norm(weights.pp("final_layer_norm"))?,
            mlp_in: linear(width, config.ffn_dim, weights.pp("fc1"))?,
            mlp_out: linear(config.ffn_dim, width, weights.pp("fc2"))?,
        })
    };
    let context = config.max_position_embeddings;
    let positions = weights.get((context + POSITION_OFFSET, width), "embed_positions.weight")?;
    Ok(Decoder {
        tokens: weights.get((config.vocab_size, width), "embed_tokens.weight")?,
        positions: positions.narrow(0, POSITION_OFFSET, context)?,
        blocks: (0..config.num_hidden_layers).map(block).collect::<Result<_>>()?,
        norm: norm(weights.pp("final_layer_norm"))?,
        heads: config.num_attention_heads,
        activation: Tensor::relu,
    })
}
