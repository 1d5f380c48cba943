#ifdef __cplusplus
#define N 32
#else
#define N 8
#endif
void k(double a[N][N]){for(int i=0;i<N;i++)for(int j=0;j<N;j++)a[j][i]+=1;}
