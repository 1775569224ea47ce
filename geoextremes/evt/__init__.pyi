from ._asymptotics import asymptotic_bias as asymptotic_bias
from ._asymptotics import asymptotic_variance as asymptotic_variance
from ._asymptotics import mean_squared_bias as mean_squared_bias
from ._asymptotics import optimal_variance as optimal_variance
from ._residual import residual_index as residual_index
from ._tail_index import extreme_quantile as extreme_quantile
from ._tail_index import tail_index as tail_index
