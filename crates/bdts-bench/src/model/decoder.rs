//! The transformer that GPT-2 and OPT both are: learned positions, norms before each sublayer, and
//! an output layer tied to the embedding.

use anyhow::{Result, ensure};
use candle_core::{Device, Tensor};
use candle_nn::ops::softmax_last_dim;
use candle_nn::{LayerNorm, Linear, Module};

#[derive(Debug)]
pub struct Decoder {
    pub(super) tokens: Tensor,
    pub(super) positions: Tensor,
    pub(super) blocks: Vec<Block>,
    pub(super) norm: LayerNorm,
    pub(super) heads: usize,
    pub(super) activation: fn(&Tensor) -> candle_core::Result<Tensor>,
}

#[derive(Debug)]
pub(super) struct Block {
    pub(super) attention_norm: LayerNorm,
    /// Queries, keys and values, side by side.
    pub(super) attention_in: Linear,
    pub(super) attention_out: Linear,
    pub(super) mlp_norm: LayerNorm,
    pub(super) mlp_in: Linear,
    pub(super) mlp_out: Linear,
}

/// Each block's keys and values for the tokens so far, as (head, token, width).
type Past = Vec<Option<(Tensor, Tensor)>>;

impl Decoder {
    /// The logits after each token, as (token, vocabulary).
    pub fn logits(&self, ids: &[u32]) -> Result<Tensor> {
        let hidden = self.hidden(ids, 0, &mut vec![None; self.blocks.len()])?;
        Ok(hidden.matmul(&self.tokens.t()?)?)
    }

    /// The likeliest next token, `count` times over.
    pub fn greedy(&self, prompt: &[u32], count: usize) -> Result<Vec<u32>> {
        let (mut ids, mut seen, mut past) = (prompt.to_vec(), 0, vec![None; self.blocks.len()]);
        for _ in 0..count {
            let hidden = self.hidden(&ids[seen..], seen, &mut past)?;
            let logits = hidden.narrow(0, ids.len() - seen - 1, 1)?.matmul(&self.tokens.t()?)?;
            seen = ids.len();
            ids.push(logits.squeeze(0)?.argmax(0)?.to_scalar()?);
        }
        Ok(ids.split_off(prompt.len()))
    }

    fn hidden(&self, ids: &[u32], seen: usize, past: &mut Past) -> Result<Tensor> {
        let (total, context) = (seen + ids.len(), self.positions.dim(0)?);
        ensure!(
            !ids.is_empty() && total <= context,
            "the model takes 1 to {context} tokens, not {total}"
        );
        let future = (seen..total).flat_map(|query| {
            (0..total).map(move |key| if key > query { f32::NEG_INFINITY } else { 0.0 })
        });
        let mask = Tensor::from_iter(future, &Device::Cpu)?.reshape((ids.len(), total))?;

        let embedded = self.tokens.index_select(&Tensor::new(ids, &Device::Cpu)?, 0)?;
        let mut hidden = (embedded + self.positions.narrow(0, seen, ids.len())?)?;
        for (block, past) in self.blocks.iter().zip(past) {
            let attended = self.attend(
                &hidden.apply(&block.attention_norm)?.apply(&block.attention_in)?,
                &mask,
                past,
            )?;
            hidden = (hidden + attended.apply(&block.attention_out)?)?;
            let expanded =
                (self.activation)(&hidden.apply(&block.mlp_norm)?.apply(&block.mlp_in)?)?;
            hidden = (hidden + expanded.apply(&block.mlp_out)?)?;
        }
        Ok(self.norm.forward(&hidden)?)
    }

    fn attend(
        &self,
        projected: &Tensor,
        mask: &Tensor,
        past: &mut Option<(Tensor, Tensor)>,
    ) -> Result<Tensor> {
        let length = projected.dim(0)?;
        let split =
            projected.reshape((length, 3, self.heads, ()))?.permute((1, 2, 0, 3))?.contiguous()?;
        let (queries, mut keys, mut values) = (split.get(0)?, split.get(1)?, split.get(2)?);
        if let Some((old_keys, old_values)) = past.take() {
            (keys, values) =
                (Tensor::cat(&[old_keys, keys], 1)?, Tensor::cat(&[old_values, values], 1)?);
        }
        let scores = (&queries / (queries.dim(2)? as f64).sqrt())?
            .matmul(&keys.t()?)?
            .broadcast_add(mask)?;
        let attended = softmax_last_dim(&scores)?.matmul(&values)?;
        *past = Some((keys, values));
        Ok(attended.transpose(0, 1)?.reshape((length, ()))?)
    }
}
