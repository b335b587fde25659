use tr_model::model;

fn later_member() {
    model! { var gain; let level[t in 0..3] = level[t+1] + gain; min level[0]^2 };
}

fn no_first_member() {
    model! { var gain; let level[t in 0..3] = gain*level[t-1]; min level[0]^2 };
}

fn main() {}
